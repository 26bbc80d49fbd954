/* The pattern in freed memory. It is not zero, which would hide `p->next = NULL` after a free,
 * and a word of it is an odd, invalid pointer. Ranges start and end on multiples of 8. */
#ifndef PICKET_CORE_POISON_H
#define PICKET_CORE_POISON_H

#include "core/annotate.h"
#include "core/config.h"

#define POISON_BYTE 0xDF
#define POISON_WORD UINT64_C(0xDFDFDFDFDFDFDFDF)

/* The offset of the first byte that is not poison, or `size`. */
static inline size_t poison_find_damage(const uint8_t *start, size_t size)
{
    size_t offset = 0;
    ANNOTATE_OPEN(start, size);
    while (offset < size && start[offset] == POISON_BYTE) {
        offset++;
    }
    ANNOTATE_CLOSE(start, size);
    return offset;
}

#if CORE_WIDE

/* Most blocks are small, and a few overlapping vectors cover them without a loop. Past this
 * length the C library's routines are quicker. */
#define POISON_INLINE_MAX 256

typedef uint64_t poison_lane __attribute__((vector_size(16), aligned(8), may_alias));

HOT void poison_put(uint8_t *start, size_t first, size_t second)
{
    const poison_lane poison = {POISON_WORD, POISON_WORD};
    *(poison_lane *)(void *)(start + first) = poison;
    *(poison_lane *)(void *)(start + second) = poison;
}

HOT poison_lane poison_changes(const uint8_t *start, size_t first, size_t second)
{
    return (*(const poison_lane *)(const void *)(start + first) ^ POISON_WORD) |
           (*(const poison_lane *)(const void *)(start + second) ^ POISON_WORD);
}

HOT void poison_write(uint8_t *start, size_t size)
{
    if (size < 16) {
        if (size != 0) {
            *(raw64 *)(void *)start = POISON_WORD;
        }
    } else if (size <= 64) {
        const size_t inner = size > 32 ? 16 : 0;
        poison_put(start, 0, size - 16);
        poison_put(start, inner, size - 16 - inner);
    } else if (size <= POISON_INLINE_MAX) {
        for (size_t offset = 0; offset < size - 32; offset += 32) {
            poison_put(start, offset, offset + 16);
        }
        poison_put(start, size - 32, size - 16);
    } else {
        memset(start, POISON_BYTE, size);
    }
}

HOT bool poison_matches(const uint8_t *start, size_t size)
{
    poison_lane changes;
    if (size < 16) {
        return size == 0 || *(const raw64 *)(const void *)start == POISON_WORD;
    }
    if (size <= 64) {
        const size_t inner = size > 32 ? 16 : 0;
        changes =
            poison_changes(start, 0, size - 16) | poison_changes(start, inner, size - 16 - inner);
    } else if (size <= POISON_INLINE_MAX) {
        changes = poison_changes(start, size - 32, size - 16);
        for (size_t offset = 0; offset < size - 32; offset += 32) {
            changes |= poison_changes(start, offset, offset + 16);
        }
    } else {
        /* A range that equals itself, shifted by a word, is that word throughout. */
        return *(const raw64 *)(const void *)start == POISON_WORD &&
               memcmp(start, start + 8, size - 8) == 0;
    }
    return (changes[0] | changes[1]) == 0;
}

#else

HOT void poison_write(uint8_t *start, size_t size)
{
    memset(start, POISON_BYTE, size);
}

HOT bool poison_matches(const uint8_t *start, size_t size)
{
    size_t offset = 0;
    while (offset < size &&
           *(const raw_word *)(const void *)(start + offset) == (uintptr_t)POISON_WORD) {
        offset += sizeof(raw_word);
    }
    return offset == size;
}

#endif

HOT void poison_fill(uint8_t *start, size_t size)
{
    ANNOTATE_OPEN(start, size);
    poison_write(start, size);
    ANNOTATE_CLOSE(start, size);
}

HOT bool poison_is_intact(const uint8_t *start, size_t size)
{
    ANNOTATE_OPEN(start, size);
    const bool intact = poison_matches(start, size);
    ANNOTATE_CLOSE(start, size);
    return intact;
}

/* For a header that a merge swallows. */
STEP void poison_header(uint8_t *payload)
{
    raw64 *place = (raw64 *)(void *)payload - 1;
    ANNOTATE_OPEN(place, HEADER_SIZE);
    SHARED_STORE(place, POISON_WORD);
    ANNOTATE_CLOSE(place, HEADER_SIZE);
}

#endif
