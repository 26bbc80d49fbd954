/* The model is a table of live blocks. It touches them through memcpy and memcmp, which a sanitizer
 * checks even though this library was built without it. */
#include "fuzz/model.h"

#include <string.h>

struct block {
    unsigned char *bytes; /* NULL in an empty slot */
    size_t size;
    unsigned step;
};

struct model {
    const picket_fuzz_allocator *allocator;
    volatile struct outcome *outcome;
    struct block blocks[SLOTS];
    bool may_have_leaked;
};

static const unsigned char zeros[END_BYTES];
static unsigned char pattern[PATTERN_PERIOD + END_BYTES];

static const unsigned char *pattern_at(const struct block *block, size_t offset)
{
    return pattern + (seed_of(block->step) + offset) % PATTERN_PERIOD;
}

static size_t smaller(size_t one, size_t other)
{
    return one < other ? one : other;
}

static size_t tail_of(const struct block *block)
{
    return block->size - smaller(block->size, END_BYTES);
}

static bool require(struct model *model, bool claim, enum verdict otherwise)
{
    if (!claim) {
        model->outcome->verdict = otherwise;
    }
    return claim;
}

/* Compares from `start`, for END_BYTES or up to `end`, and notes the first offset that differs. */
static bool matches(struct model *model, const unsigned char *bytes, size_t start, size_t end,
                    const unsigned char *expected)
{
    if (start >= end || memcmp(bytes + start, expected, smaller(end - start, END_BYTES)) == 0) {
        return true;
    }
    size_t same = 0;
    while (bytes[start + same] == expected[same]) {
        same++;
    }
    model->outcome->number = start + same;
    return false;
}

/* Whether the first `size` bytes are those that were written to `block`. */
static bool holds(struct model *model, const unsigned char *bytes, size_t size,
                  const struct block *block)
{
    const size_t tail = tail_of(block);
    return matches(model, bytes, 0, size, pattern_at(block, 0)) &&
           (tail == 0 || matches(model, bytes, tail, size, pattern_at(block, tail)));
}

static bool is_zero(struct model *model, const struct block *block)
{
    for (size_t start = 0; start < smaller(block->size, UNLIMITED_SIZE); start += END_BYTES) {
        if (!matches(model, block->bytes, start, block->size, zeros)) {
            return false;
        }
    }
    return true;
}

static void fill(const struct block *block)
{
    const size_t length = smaller(block->size, END_BYTES);
    const size_t tail = tail_of(block);
    memcpy(block->bytes, pattern_at(block, 0), length);
    memcpy(block->bytes + tail, pattern_at(block, tail), length);
}

static bool is_apart(struct model *model, const struct block *block)
{
    const uintptr_t start = (uintptr_t)block->bytes;
    for (const struct block *other = model->blocks; other < model->blocks + SLOTS; other++) {
        const uintptr_t other_start = (uintptr_t)other->bytes;
        if (other->size != 0 &&
            (start - other_start < other->size || other_start - start < block->size)) {
            model->outcome->other = other->step;
            return false;
        }
    }
    return true;
}

static bool is_aligned(struct model *model, const struct block *block)
{
    model->outcome->number = (uintptr_t)block->bytes % model->allocator->alignment;
    return model->outcome->number == 0;
}

/* Checks the block that a step returned, and fills it. `old` is what realloc was given. */
static bool check_new_block(struct model *model, const struct step *step, const struct block *block,
                            const struct block *old)
{
    if (block->size == 0) {
        return true;
    }
    model->outcome->phase = PHASE_NEW_BLOCK;
    const size_t kept = smaller(old->size, block->size);
    const bool sound =
        require(model, block->size < IMPOSSIBLE_SIZE, VERDICT_IMPOSSIBLE) &&
        require(model, is_aligned(model, block), VERDICT_MISALIGNED) &&
        require(model, is_apart(model, block), VERDICT_OVERLAP) &&
        require(model, step->kind != STEP_CALLOC || is_zero(model, block), VERDICT_NOT_ZERO) &&
        require(model, holds(model, block->bytes, kept, old), VERDICT_NOT_KEPT);
    if (sound) {
        fill(block);
    }
    return sound;
}

static bool all_survive(struct model *model)
{
    model->outcome->phase = PHASE_OTHER_BLOCK;
    for (const struct block *block = model->blocks; block < model->blocks + SLOTS; block++) {
        model->outcome->other = block->step;
        if (block->size != 0 && !holds(model, block->bytes, block->size, block)) {
            return false;
        }
    }
    return true;
}

static bool is_empty(const struct model *model)
{
    for (unsigned slot = 0; slot < SLOTS; slot++) {
        if (model->blocks[slot].bytes != NULL) {
            return false;
        }
    }
    return !model->may_have_leaked;
}

static bool makes_sense(const struct model *model, const struct step *step)
{
    const bool live = model->blocks[step->slot].bytes != NULL;
    switch (step->kind) {
    case STEP_REALLOC:
        /* To copy gigabytes would prove no more. */
        return live ? model->blocks[step->slot].size <= UNLIMITED_SIZE : !model->allocator->no_null;
    case STEP_FREE:
        return live;
    case STEP_FREE_NULL:
        return true;
    case STEP_LARGEST:
        return is_empty(model);
    default:
        return !live;
    }
}

static void *call(const picket_fuzz_allocator *allocator, const struct step *step, void *block)
{
    switch (step->kind) {
    case STEP_CALLOC:
        return allocator->calloc(step->count, step->size);
    case STEP_REALLOC:
        return allocator->realloc(block, step->size);
    case STEP_FREE:
    case STEP_FREE_NULL:
        allocator->free(step->kind == STEP_FREE ? block : NULL);
        return NULL;
    default:
        return allocator->malloc(step->size);
    }
}

static bool take_step(struct model *model, const struct step *step, unsigned index)
{
    model->outcome->step = index;
    model->outcome->phase = PHASE_CALL;
    model->outcome->results[index] = RESULT_NULL;
    struct block *slot = &model->blocks[step->slot];
    const struct block old = *slot;
    const struct block block = {call(model->allocator, step, old.bytes), step_bytes(step), index};

    if (block.bytes != NULL) {
        model->outcome->results[index] = RESULT_BLOCK;
        *slot = (struct block){0};
        if (!check_new_block(model, step, &block, &old)) {
            return false;
        }
        *slot = block;
    } else if (step->kind == STEP_FREE) {
        *slot = (struct block){0};
    } else if (step->kind == STEP_REALLOC && step->size == 0) {
        /* C leaves it open whether that freed the block. */
        model->may_have_leaked |= old.bytes != NULL;
        *slot = (struct block){0};
    }
    return require(model, step->kind != STEP_LARGEST || block.bytes != NULL, VERDICT_NOT_MERGED) &&
           require(model, all_survive(model), VERDICT_DAMAGED);
}

void pk_model_run(const picket_fuzz_allocator *allocator, const struct sequence *sequence,
                  volatile struct outcome *outcome)
{
    struct model model = {.allocator = allocator, .outcome = outcome};
    for (size_t i = 0; i < sizeof pattern; i++) {
        pattern[i] = (unsigned char)(1 + i % PATTERN_PERIOD);
    }
    if (allocator->init != NULL) {
        allocator->init();
    }
    for (unsigned i = 0; i < sequence->length; i++) {
        if (makes_sense(&model, &sequence->steps[i]) &&
            !take_step(&model, &sequence->steps[i], i)) {
            return;
        }
    }
}
