/* The pattern in freed memory. It is not zero, which would hide `p->next = NULL` after a free,
 * and a word of it is an odd, invalid pointer. Ranges start and end on multiples of 8. */
#ifndef PICKET_CORE_POISON_H
#define PICKET_CORE_POISON_H

#include "core/annotate.h"
#include "core/vector.h"

#define POISON_BYTE 0xDF
#define POISON_WORD UINT64_C(0xDFDFDFDFDFDFDFDF)

/* The offset of the first byte that is not poison, or `size`. */
PHASE size_t poison_find_damage(const uint8_t *start, size_t size)
{
    size_t offset = 0;
    ANNOTATE_OPEN(start, size);
    while (offset < size &&
           *(const raw_word *)(const void *)(start + offset) == (uintptr_t)POISON_WORD) {
        offset += sizeof(raw_word);
    }
    while (offset < size && start[offset] == POISON_BYTE) {
        offset++;
    }
    ANNOTATE_CLOSE(start, size);
    return offset;
}

/* The most that the wide path checks without a loop. */
#define POISON_STRETCH 256

#if CORE_WIDE

/* Sizes vary from call to call, so a loop would be mispredicted. Instead a fixed number of
 * overlapping pieces covers any length: two vectors for a short one, and for a longer one a word
 * and eight vectors in each stretch. Past POISON_INLINE_MAX the length outweighs the misprediction.
 */
#define POISON_SHORT_MAX  32
#define POISON_INLINE_MAX 1040

/* The last vector ends the stretch, and the others lie a seventh of the way to it apart. */
HOT size_t poison_vector_place(size_t index, size_t size)
{
    const size_t last = size - sizeof(vector32);
    return index < 7 ? index * (last * 37 >> 8) : last;
}

HOT void poison_write_stretch(uint8_t *start, size_t size)
{
    const vector32 poison = {POISON_WORD, POISON_WORD, POISON_WORD, POISON_WORD};
#pragma GCC unroll 8
    for (size_t i = 0; i < POISON_STRETCH / sizeof poison; i++) {
        VECTOR_AT(vector32, start, poison_vector_place(i, size)) = poison;
    }
}

HOT bool poison_matches_stretch(const uint8_t *start, size_t size)
{
    vector32 changes = {0};
#pragma GCC unroll 8
    for (size_t i = 0; i < POISON_STRETCH / sizeof changes; i++) {
        changes |= VECTOR_AT(const vector32, start, poison_vector_place(i, size)) ^ POISON_WORD;
    }
    return vector32_is_clear(&changes);
}

HOT void poison_write(uint8_t *start, size_t size)
{
    if (size > POISON_SHORT_MAX) {
        if (UNLIKELY(size > POISON_INLINE_MAX)) {
            memset(start, POISON_BYTE, size);
            return;
        }
        size -= 8;
        VECTOR_AT(raw64, start, size) = POISON_WORD;
        for (; UNLIKELY(size > POISON_STRETCH); size -= POISON_STRETCH - sizeof(vector32)) {
            poison_write_stretch(start + size - POISON_STRETCH, POISON_STRETCH);
        }
        poison_write_stretch(start, size);
    } else if (LIKELY(size >= sizeof(vector16))) {
        const vector16 poison = {POISON_WORD, POISON_WORD};
        VECTOR_AT(vector16, start, 0) = poison;
        VECTOR_AT(vector16, start, size - sizeof poison) = poison;
    } else if (size != 0) {
        VECTOR_AT(raw64, start, 0) = POISON_WORD;
    }
}

/* Aligned vectors, none of which straddles two cache lines, lie between the two ends. */
static inline bool poison_matches_long(const uint8_t *start, size_t size)
{
#ifdef __AVX2__
    const uint8_t *last = start + size - POISON_STRETCH;
    vector32 changes = VECTOR_AT(const vector32, start, 0) ^ POISON_WORD;
    start += sizeof changes - (uintptr_t)start % sizeof changes;
    for (; start < last; start += POISON_STRETCH) {
#pragma GCC unroll 8
        for (size_t offset = 0; offset < POISON_STRETCH; offset += sizeof changes) {
            changes |= VECTOR_AT(const vector32, start, offset) ^ POISON_WORD;
        }
    }
    return vector32_is_clear(&changes) && poison_matches_stretch(last, POISON_STRETCH);
#else
    /* The C library may have wider vectors than this code. A range that equals itself, shifted by
     * a word, is that word throughout, and the caller has seen the word behind this one. */
    return memcmp(start, start + 8, size) == 0;
#endif
}

HOT bool poison_matches(const uint8_t *start, size_t size)
{
    if (size > POISON_SHORT_MAX) {
        if (UNLIKELY(VECTOR_AT(const raw64, start, size - 8) != POISON_WORD)) {
            return false;
        }
        size -= 8;
        if (UNLIKELY(size + 8 > POISON_INLINE_MAX)) {
            return poison_matches_long(start, size);
        }
        for (; UNLIKELY(size > POISON_STRETCH); size -= POISON_STRETCH - sizeof(vector32)) {
            if (!poison_matches_stretch(start + size - POISON_STRETCH, POISON_STRETCH)) {
                return false;
            }
        }
        return poison_matches_stretch(start, size);
    }
    if (UNLIKELY(size < sizeof(vector16))) {
        return size == 0 || VECTOR_AT(const raw64, start, 0) == POISON_WORD;
    }
    const vector16 changes =
        (VECTOR_AT(const vector16, start, 0) ^ POISON_WORD) |
        (VECTOR_AT(const vector16, start, size - sizeof changes) ^ POISON_WORD);
    return vector16_is_clear(changes, changes);
}

#else

HOT void poison_write(uint8_t *start, size_t size)
{
    memset(start, POISON_BYTE, size);
}

HOT bool poison_matches(const uint8_t *start, size_t size)
{
    return poison_find_damage(start, size) == size;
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
