/* pattern.h with vectors. Include that, not this. They are the compiler's own vectors, so a CPU
 * without registers of that width uses several narrower ones. */
#pragma once

#ifdef __AVX2__
#include <immintrin.h>
#endif

typedef uint64_t vector16 __attribute__((vector_size(16), aligned(1), may_alias));
typedef uint64_t vector32 __attribute__((vector_size(32), aligned(1), may_alias));

#define VECTOR_AT(type, start, offset) (*(type *)(uintptr_t)((start) + (offset)))

/* Whether the bits that `mask` selects are all 0. */
HOT bool vector16_is_clear(vector16 bits, vector16 mask)
{
#ifdef __AVX2__
    return _mm_testz_si128((__m128i)bits, (__m128i)mask) != 0;
#else
    bits &= mask;
    return (bits[0] | bits[1]) == 0;
#endif
}

/* By address, since how a wide vector is passed depends on the instructions allowed. */
HOT bool vector32_is_clear(const vector32 *bits)
{
#ifdef __AVX2__
    return _mm256_testz_si256((__m256i)*bits, (__m256i)*bits) != 0;
#else
    return ((*bits)[0] | (*bits)[1] | (*bits)[2] | (*bits)[3]) == 0;
#endif
}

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

/* Slack varies from call to call, so a loop over it would be mispredicted. Instead the block's last
 * 16 bytes are handled whole, under a mask that selects the slack. The smallest blocks have only 8
 * or, with the 8-byte granule, none. */
HOT vector16 slack_vector(uint32_t pattern)
{
    typedef uint32_t lanes __attribute__((vector_size(sizeof(vector16))));
    return (vector16)(lanes){pattern, pattern, pattern, pattern};
}

HOT vector16 slack_mask(size_t slack)
{
    static const _Alignas(32) uint64_t ramp[4] = {0, 0, UINT64_MAX, UINT64_MAX};
    return VECTOR_AT(const vector16, (const uint8_t *)ramp, slack);
}

HOT void slack_write(uint32_t pattern, uint8_t *payload, size_t capacity, size_t slack)
{
    const vector16 mask = slack_mask(slack);
    const vector16 canary = slack_vector(pattern) & mask;
    if (LIKELY(capacity >= sizeof mask)) {
        vector16 *end = (vector16 *)(payload + capacity - sizeof mask);
        *end = (*end & ~mask) | canary;
    } else if (GRANULE > HEADER_SIZE || capacity != 0) {
        raw64 *end = &VECTOR_AT(raw64, payload, 0);
        *end = (*end & ~mask[1]) | canary[1];
    }
}

HOT bool slack_matches(uint32_t pattern, const uint8_t *payload, size_t capacity, size_t slack)
{
    if (GRANULE == HEADER_SIZE && capacity == 0) {
        return true;
    }
    const vector16 end = LIKELY(capacity >= sizeof end)
                             ? VECTOR_AT(const vector16, payload, capacity - sizeof end)
                             : (vector16){0, VECTOR_AT(const raw64, payload, 0)};
    return vector16_is_clear(end ^ slack_vector(pattern), slack_mask(slack));
}
