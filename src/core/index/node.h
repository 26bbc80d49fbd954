/* One node of the tree: a row of hole sizes, compared all at once where the CPU has vectors. */
#pragma once

#include "core/region.h"

#include <limits.h>

/* Vectors read whole nodes, so each level is padded to one. Small targets scan a node entry by
 * entry, and save that memory. */
#if UINTPTR_MAX > 0xFFFFFFFF
#define TREE_SHIFT     4U
#define TREE_ALIGNMENT ((size_t)64)
#define TREE_IS_PADDED 1
#else
#define TREE_SHIFT     3U
#define TREE_ALIGNMENT sizeof(granule)
#define TREE_IS_PADDED 0
#endif
#define TREE_FAN_OUT (1U << TREE_SHIFT)

struct node {
    granule *entries;
    unsigned length; /* TREE_FAN_OUT, but for the last node of a level with no padding */
};

enum direction {
    RIGHTWARD,
    LEFTWARD
};

/* Where the CPU has vectors, node_fits gives a bit for each entry of at least `need`, and
 * node_largest_other the largest entry but one. */

#if CORE_WIDE && defined(__AVX2__)
#include <immintrin.h>

#define NODE_IS_VECTOR 1

HOT __m256i node_half(struct node node, size_t half)
{
    return _mm256_load_si256((const __m256i *)(const void *)node.entries + half);
}

HOT bitset node_fits(struct node node, granule need)
{
    const __m256i too_small = _mm256_set1_epi32((int)(need - 1));
    const __m256i low = _mm256_cmpgt_epi32(node_half(node, 0), too_small);
    const __m256i high = _mm256_cmpgt_epi32(node_half(node, 1), too_small);
    return (unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(low)) |
           (unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(high)) << 8;
}

HOT granule node_largest_other(struct node node, unsigned skipped)
{
    const __m256i entry = _mm256_set1_epi32((int)skipped);
    const __m256i low = _mm256_cmpeq_epi32(entry, _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
    const __m256i high = _mm256_cmpeq_epi32(entry, _mm256_setr_epi32(8, 9, 10, 11, 12, 13, 14, 15));
    const __m256i eight = _mm256_max_epu32(_mm256_andnot_si256(low, node_half(node, 0)),
                                           _mm256_andnot_si256(high, node_half(node, 1)));
    __m128i four = _mm_max_epu32(_mm256_castsi256_si128(eight), _mm256_extracti128_si256(eight, 1));
    four = _mm_max_epu32(four, _mm_shuffle_epi32(four, _MM_SHUFFLE(1, 0, 3, 2)));
    four = _mm_max_epu32(four, _mm_shuffle_epi32(four, _MM_SHUFFLE(2, 3, 0, 1)));
    return (granule)_mm_cvtsi128_si32(four);
}

#elif CORE_WIDE && defined(__aarch64__) && defined(__ARM_NEON) && !defined(__AARCH64EB__)
#include <arm_neon.h>

#define NODE_IS_VECTOR 1

HOT bitset node_fits(struct node node, granule need)
{
    uint32x4_t weights = {1, 2, 4, 8};
    uint32x4_t fits = vdupq_n_u32(0);
    for (unsigned entry = 0; entry < TREE_FAN_OUT; entry += 4) {
        fits |= vcgeq_u32(vld1q_u32(node.entries + entry), vdupq_n_u32(need)) & weights;
        weights = vshlq_n_u32(weights, 4);
    }
    return vaddvq_u32(fits);
}

HOT granule node_largest_other(struct node node, unsigned skipped)
{
    const uint32x4_t lanes = {0, 1, 2, 3};
    uint32x4_t largest = vdupq_n_u32(0);
    for (unsigned entry = 0; entry < TREE_FAN_OUT; entry += 4) {
        const uint32x4_t skip = vceqq_u32(lanes, vdupq_n_u32(skipped - entry));
        largest = vmaxq_u32(largest, vbicq_u32(vld1q_u32(node.entries + entry), skip));
    }
    return vmaxvq_u32(largest);
}

#else

#define NODE_IS_VECTOR 0

#endif

/* Finds the nearest entry of at least `need`, which is not 0: from `*entry` on, or below it. */
HOT bool node_find(struct node node, unsigned *entry, granule need, enum direction direction)
{
#if NODE_IS_VECTOR
    const bitset side = direction == RIGHTWARD ? ~bits_below(*entry) : bits_below(*entry);
    const bitset fits = node_fits(node, need) & side;
    if (fits != 0) {
        *entry = direction == RIGHTWARD ? lowest_bit(fits) : highest_bit(fits);
    }
    return fits != 0;
#else
    const unsigned step = direction == RIGHTWARD ? 1 : UINT_MAX;
    *entry -= direction == RIGHTWARD ? 0 : 1;
    for (; *entry < node.length; *entry += step) {
        if (node.entries[*entry] >= need) {
            return true;
        }
    }
    return false;
#endif
}

HOT granule node_largest(struct node node)
{
#if NODE_IS_VECTOR
    return node_largest_other(node, TREE_FAN_OUT);
#else
    const granule *entry = node.entries + node.length;
    granule largest = 0;
    do {
        entry--;
        largest = *entry > largest ? *entry : largest;
    } while (entry != node.entries);
    return largest;
#endif
}

/* Sets one entry, and returns the largest. A vector is read first, since one that overlaps a fresh
 * store has to wait for it. */
HOT granule node_replace(struct node node, unsigned entry, granule count)
{
#if NODE_IS_VECTOR
    const granule others = node_largest_other(node, entry);
    node.entries[entry] = count;
    return others > count ? others : count;
#else
    node.entries[entry] = count;
    return node_largest(node);
#endif
}

/* A hole of `count` now starts in `word`. */
HOT void floors_lower(uint32_t floors[FLOORS], uint32_t word, granule count)
{
#if CORE_WIDE && defined(__AVX2__)
    __m256i *row = (__m256i *)(void *)floors;
    const __m256i sizes = _mm256_setr_epi32(1, 2, 3, 4, 5, 6, 7, 8);
    const __m256i too_large = _mm256_cmpgt_epi32(sizes, _mm256_set1_epi32((int)count));
    const __m256i limits = _mm256_or_si256(too_large, _mm256_set1_epi32((int)word));
    _mm256_storeu_si256(row, _mm256_min_epu32(_mm256_loadu_si256(row), limits));
#else
    for (granule i = 0; i < FLOORS; i++) {
        floors[i] = i < count && word < floors[i] ? word : floors[i];
    }
#endif
}
