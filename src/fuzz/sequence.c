/* Decodes an input. Each four bytes are a call: its kind and the shape of its size, which block it
 * takes or is measured against, and a little-endian number for the size. */
#include "fuzz/sequence.h"

#include <limits.h>

/* Sizes for an allocator with no limit are chosen as for a heap of this many bytes. */
#define NOMINAL_HEAP ((size_t)1 << 20)

/* The decoder does not know which calls will fail, and goes on as if all that can succeed do. */
struct decoder {
    const picket_fuzz_allocator *allocator;
    struct sequence *sequence;
    size_t heap;
    unsigned live_count;
    unsigned slots[SLOTS]; /* the live ones, then the empty ones */
    size_t sizes[SLOTS];
};

struct operands {
    unsigned kind, shape, which, number;
};

static size_t minus(size_t size, size_t less)
{
    return size > less ? size - less : 1;
}

static size_t live_bytes(const struct decoder *decoder)
{
    size_t sum = 0;
    for (unsigned i = 0; i < decoder->live_count; i++) {
        sum += decoder->sizes[decoder->slots[i]];
    }
    return sum;
}

static size_t earlier_size(const struct decoder *decoder, unsigned back)
{
    const unsigned length = decoder->sequence->length;
    if (length == 0) {
        return 0;
    }
    const size_t size = step_bytes(&decoder->sequence->steps[length - 1 - back % length]);
    return size <= decoder->heap ? size : 0;
}

/* Near the top, where adding a header or rounding up wraps; with only a high bit to lose; or low
 * enough to pass a check for those, so that it is sbrk or mmap that refuses. */
static size_t huge_size(size_t max, unsigned number)
{
    const size_t small = number >> 2;
    switch (number % 4) {
    case 0:
        return minus(max, small % 16);
    case 1:
        return minus(max, small % 128);
    case 2:
        return minus(max, small);
    default:
        if (small / 128 % 2 != 0 && max / 4 > IMPOSSIBLE_SIZE) {
            return IMPOSSIBLE_SIZE + 64 + small % 128;
        }
        return minus(max / 2 + 64, small % 128);
    }
}

/* Most bugs lie at an edge: of a hole that an earlier block left, of a size class, or of the heap.
 */
static size_t choose_size(const struct decoder *decoder, struct operands in)
{
    const size_t near = in.number % 64;
    const unsigned far = in.number / 64;
    switch (in.shape) {
    case 5:
    case 6:
        return 1 + in.number % 1024;
    case 7:
        return minus(((size_t)64 << (far % 13)) + 16, near);
    case 8:
    case 9:
        return minus(earlier_size(decoder, in.which) + 16, near);
    case 10:
        return minus(earlier_size(decoder, in.which) + earlier_size(decoder, far) + 48, near);
    case 11:
        return minus(decoder->heap / (2 + far % 15), near);
    case 12:
        return minus(decoder->heap + 8, near);
    case 13:
        return minus(decoder->heap, live_bytes(decoder) + near + far % 5 * 8 * decoder->live_count);
    case 14:
        return decoder->allocator->no_huge ? 1 : huge_size(decoder->allocator->max_size, in.number);
    case 15:
        return in.number % 4 == 0 ? 0 : 8 * (1 + far % 16);
    default:
        return 1 + near;
    }
}

/* Two factors whose product is far too large, but small once it has wrapped. */
static void choose_wrapping_product(struct step *step, size_t max, struct operands in)
{
    const unsigned bits = sizeof(size_t) * CHAR_BIT;
    const unsigned shift = max == SIZE_MAX ? in.which % bits : 0;
    if (shift == 0) {
        step->count = max / 2 + 1 + in.number % 8;
        step->size = max / 2 + 1 + 2 * (in.number / 8 % 8);
    } else {
        step->count = ((size_t)1 << shift) + in.number % 2;
        step->size = (size_t)1 << (bits - shift);
    }
}

static void choose_product(struct step *step, const struct decoder *decoder, struct operands in)
{
    if (step->size > decoder->allocator->max_size / 4 && !decoder->allocator->no_huge) {
        choose_wrapping_product(step, decoder->allocator->max_size, in);
    } else if (step->size == 0 && in.which % 2 != 0) {
        step->count = 0;
        step->size = 8;
    } else if (step->size >= 8) {
        step->count = 1 + in.which % 8;
        step->size /= step->count;
    }
}

static enum step_kind choose_kind(const struct decoder *decoder, unsigned number)
{
    if (number >= 15) {
        return STEP_FREE_NULL;
    }
    if (number >= 10 || decoder->live_count == SLOTS) {
        return decoder->live_count != 0 ? STEP_FREE : STEP_MALLOC;
    }
    if (number >= 7) {
        return decoder->allocator->realloc != NULL ? STEP_REALLOC : STEP_MALLOC;
    }
    return number >= 5 && decoder->allocator->calloc != NULL ? STEP_CALLOC : STEP_MALLOC;
}

static void add_free(struct decoder *decoder, unsigned index)
{
    const unsigned slot = decoder->slots[index];
    sequence_add(decoder->sequence, (struct step){STEP_FREE, slot, 1, 0});
    decoder->slots[index] = decoder->slots[--decoder->live_count];
    decoder->slots[decoder->live_count] = slot;
}

static void add_call(struct decoder *decoder, struct operands in)
{
    const enum step_kind kind = choose_kind(decoder, in.kind);
    if (kind == STEP_FREE) {
        add_free(decoder, in.which % decoder->live_count);
        return;
    }
    /* A realloc may also take the first empty slot, and so NULL. */
    const unsigned index =
        kind == STEP_REALLOC ? in.which % (decoder->live_count + 1) : decoder->live_count;
    struct step step = {kind, decoder->slots[index % SLOTS], 1, 0};
    if (step_allocates(&step)) {
        step.size = choose_size(decoder, in);
    }
    if (kind == STEP_CALLOC) {
        choose_product(&step, decoder, in);
    }
    if (!pk_step_is_allowed(decoder->allocator, &step)) {
        return;
    }
    sequence_add(decoder->sequence, step);
    if (step_allocates(&step)) {
        decoder->sizes[step.slot] = step_bytes(&step) <= decoder->heap ? step_bytes(&step) : 0;
        decoder->live_count += index == decoder->live_count;
    }
}

bool pk_step_is_allowed(const picket_fuzz_allocator *allocator, const struct step *step)
{
    if (!step_allocates(step)) {
        return step->kind == STEP_FREE || !allocator->no_null;
    }
    return (step->kind != STEP_CALLOC || allocator->calloc != NULL) &&
           (step->kind != STEP_REALLOC || allocator->realloc != NULL) &&
           (step_bytes(step) != 0 || !allocator->no_zero) && step->size <= allocator->max_size &&
           step->count <= allocator->max_size;
}

void pk_sequence_decode(struct sequence *sequence, const struct subject *subject,
                        const uint8_t *data, size_t size)
{
    struct decoder decoder = {
        .allocator = &subject->allocator,
        .sequence = sequence,
        .heap = subject->largest < UNLIMITED_SIZE ? subject->largest : NOMINAL_HEAP,
    };
    for (unsigned slot = 0; slot < SLOTS; slot++) {
        decoder.slots[slot] = slot;
    }
    sequence->length = 0;
    for (size_t i = 0; i < size / STEP_BYTES && i < MAX_INPUT_STEPS; i++) {
        const uint8_t *bytes = data + i * STEP_BYTES;
        add_call(&decoder, (struct operands){bytes[0] % 16U, bytes[0] / 16U, bytes[1],
                                             bytes[2] + 256U * bytes[3]});
    }
    while (decoder.live_count != 0) {
        add_free(&decoder, (unsigned)size % decoder.live_count);
    }
    if (!subject->allocator.no_merging) {
        sequence_add(sequence, (struct step){STEP_LARGEST, 0, 1, subject->largest});
    }
}

/* The top bytes of a linear congruential generator, with Knuth's constants. */
void pk_random_bytes(uint64_t *state, uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        *state = *state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
        bytes[i] = (uint8_t)(*state >> 56);
    }
}
