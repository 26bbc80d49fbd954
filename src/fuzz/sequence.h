/* A sequence of calls, and how a fuzzer's input becomes one. */
#ifndef PICKET_FUZZ_SEQUENCE_H
#define PICKET_FUZZ_SEQUENCE_H

#include "fuzz/subject.h"

#define SLOTS           128
#define STEP_BYTES      4
#define MAX_INPUT_STEPS 256
#define MAX_STEPS       (MAX_INPUT_STEPS + SLOTS + 1)

enum step_kind {
    STEP_MALLOC,
    STEP_CALLOC,
    STEP_REALLOC,
    STEP_FREE,
    STEP_FREE_NULL,
    STEP_LARGEST /* a malloc that must succeed, as no block is live */
};

/* A slot is a pointer variable. A step that makes no sense for its slot, such as a free of an empty
 * one, is skipped. So any part of a sequence is a correct program too. */
struct step {
    enum step_kind kind;
    unsigned slot;
    size_t count; /* 1, except for calloc */
    size_t size;
};

struct sequence {
    unsigned length;
    struct step steps[MAX_STEPS];
};

static inline void sequence_add(struct sequence *sequence, struct step step)
{
    sequence->steps[sequence->length++] = step;
}

static inline bool step_allocates(const struct step *step)
{
    return step->kind != STEP_FREE && step->kind != STEP_FREE_NULL;
}

static inline bool step_wraps(const struct step *step)
{
    return step->size != 0 && step->count > SIZE_MAX / step->size;
}

/* SIZE_MAX if the product wraps. */
static inline size_t step_bytes(const struct step *step)
{
    return step_wraps(step) ? SIZE_MAX : step->count * step->size;
}

/* False if the step calls a function that the allocator lacks, or in a way that it has ruled out.
 */
bool pk_step_is_allowed(const picket_fuzz_allocator *allocator, const struct step *step);

/* The input's calls, then a free of each block that is left, then the largest request. */
void pk_sequence_decode(struct sequence *sequence, const struct subject *subject,
                        const uint8_t *data, size_t size);

void pk_random_bytes(uint64_t *state, uint8_t *bytes, size_t size);

#endif
