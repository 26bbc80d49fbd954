/* Makes a sequence's calls, and checks what must hold of any allocator. */
#ifndef PICKET_FUZZ_MODEL_H
#define PICKET_FUZZ_MODEL_H

#include "fuzz/sequence.h"

/* This many bytes at each end of a block are written and compared. */
#define END_BYTES 4096

/* The byte at an offset of a block is 1 + (seed + offset) % PATTERN_PERIOD. */
#define PATTERN_PERIOD 251

enum verdict {
    VERDICT_PASSED,
    VERDICT_REFUSED, /* by ending the program, which is its way to say that it has no room */
    VERDICT_NOT_RUN, /* `number` is the errno of the system call that failed */

    /* The findings. The model makes the first seven, and the child's parent the rest. */
    VERDICT_IMPOSSIBLE,
    VERDICT_MISALIGNED,
    VERDICT_OVERLAP,
    VERDICT_NOT_ZERO,
    VERDICT_NOT_KEPT,
    VERDICT_DAMAGED,
    VERDICT_NOT_MERGED,
    VERDICT_EXITED,
    VERDICT_SIGNAL, /* `number` is the signal */
    VERDICT_SANITIZER,
    VERDICT_HANG
};

enum phase {
    PHASE_INIT,
    PHASE_CALL,
    PHASE_NEW_BLOCK,  /* reading or writing the block that the call returned */
    PHASE_OTHER_BLOCK /* reading `other` */
};

enum result {
    RESULT_SKIPPED,
    RESULT_NULL, /* also of a free, and of a call that has not returned */
    RESULT_BLOCK
};

/* Kept up to date as the sequence runs, so that it says where a crash was. */
struct outcome {
    enum verdict verdict;
    enum phase phase;
    unsigned step;
    unsigned other; /* the step that made the live block that is concerned */
    size_t number;  /* of a wrong byte its offset, and of a misaligned address its remainder */
    unsigned char results[MAX_STEPS];
};

static inline bool is_finding(const struct outcome *outcome)
{
    return outcome->verdict >= VERDICT_IMPOSSIBLE;
}

/* Neighbours in time get patterns that are far apart. */
static inline unsigned seed_of(unsigned step)
{
    return step * 97 % PATTERN_PERIOD;
}

/* Stops at the first finding. The outcome starts as zeros. */
void pk_model_run(const picket_fuzz_allocator *allocator, const struct sequence *sequence,
                  volatile struct outcome *outcome);

#endif
