/* The pattern in freed memory. It is not zero, which would hide `p->next = NULL` after a free,
 * and a word of it is an odd, invalid pointer. Ranges start and end on multiples of 8. */
#ifndef PICKET_CORE_POISON_H
#define PICKET_CORE_POISON_H

#include "core/annotate.h"
#include "core/config.h"

#ifdef __AVX2__
#include <immintrin.h>
#endif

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

/* Sizes vary from call to call, so a loop would be mispredicted. Instead a fixed number of
 * overlapping vectors covers any length: four narrow ones, or eight wide ones for each stretch.
 * Past POISON_INLINE_MAX the C library's routines are quicker. */
#define POISON_NARROW_MAX 64
#define POISON_STRETCH    256
#define POISON_INLINE_MAX 1040

typedef uint64_t poison_narrow __attribute__((vector_size(16), aligned(8), may_alias));
typedef uint64_t poison_wide __attribute__((vector_size(32), aligned(1), may_alias));

#define POISON_AT(type, start, offset) (*(type *)(uintptr_t)((start) + (offset)))

/* Four of a stretch's vectors lie an eighth of it apart from its start, and four from its end. */
HOT size_t poison_place(size_t index, size_t size)
{
    const size_t step = size / 8;
    return (index < 4 ? 0 : size - sizeof(poison_wide) - 3 * step) + index % 4 * step;
}

HOT void poison_write_stretch(uint8_t *start, size_t size)
{
    const poison_wide poison = {POISON_WORD, POISON_WORD, POISON_WORD, POISON_WORD};
#pragma GCC unroll 8
    for (size_t i = 0; i < POISON_STRETCH / sizeof poison; i++) {
        POISON_AT(poison_wide, start, poison_place(i, size)) = poison;
    }
}

HOT bool poison_matches_stretch(const uint8_t *start, size_t size)
{
    poison_wide changes = {0};
#pragma GCC unroll 8
    for (size_t i = 0; i < POISON_STRETCH / sizeof changes; i++) {
        changes |= POISON_AT(const poison_wide, start, poison_place(i, size)) ^ POISON_WORD;
    }
#ifdef __AVX2__
    return _mm256_testz_si256((__m256i)changes, (__m256i)changes) != 0;
#else
    return (changes[0] | changes[1] | changes[2] | changes[3]) == 0;
#endif
}

HOT void poison_write(uint8_t *start, size_t size)
{
    if (size > POISON_NARROW_MAX) {
        if (UNLIKELY(size > POISON_INLINE_MAX)) {
            memset(start, POISON_BYTE, size);
            return;
        }
        for (; UNLIKELY(size > POISON_STRETCH); size -= POISON_STRETCH - POISON_NARROW_MAX) {
            poison_write_stretch(start + size - POISON_STRETCH, POISON_STRETCH);
        }
        poison_write_stretch(start, size);
    } else if (LIKELY(size >= sizeof(poison_narrow))) {
        const poison_narrow poison = {POISON_WORD, POISON_WORD};
        const size_t inner = size > 32 ? 16 : 0;
        POISON_AT(poison_narrow, start, 0) = poison;
        POISON_AT(poison_narrow, start, inner) = poison;
        POISON_AT(poison_narrow, start, size - 16 - inner) = poison;
        POISON_AT(poison_narrow, start, size - 16) = poison;
    } else if (size != 0) {
        POISON_AT(raw64, start, 0) = POISON_WORD;
    }
}

HOT bool poison_matches(const uint8_t *start, size_t size)
{
    if (size > POISON_NARROW_MAX) {
        if (UNLIKELY(size > POISON_INLINE_MAX)) {
            /* A range that equals itself, shifted by a word, is that word throughout. */
            return POISON_AT(const raw64, start, 0) == POISON_WORD &&
                   memcmp(start, start + 8, size - 8) == 0;
        }
        for (; UNLIKELY(size > POISON_STRETCH); size -= POISON_STRETCH - POISON_NARROW_MAX) {
            if (!poison_matches_stretch(start + size - POISON_STRETCH, POISON_STRETCH)) {
                return false;
            }
        }
        return poison_matches_stretch(start, size);
    }
    if (UNLIKELY(size < sizeof(poison_narrow))) {
        return size == 0 || POISON_AT(const raw64, start, 0) == POISON_WORD;
    }
    const size_t inner = size > 32 ? 16 : 0;
    const poison_narrow changes =
        (POISON_AT(const poison_narrow, start, 0) ^ POISON_WORD) |
        (POISON_AT(const poison_narrow, start, inner) ^ POISON_WORD) |
        (POISON_AT(const poison_narrow, start, size - 16 - inner) ^ POISON_WORD) |
        (POISON_AT(const poison_narrow, start, size - 16) ^ POISON_WORD);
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
