/* Arithmetic on one machine word of a bitmap. */
#pragma once

#include "core/config.h"

typedef size_t bitset;
#define BITSET_BITS ((unsigned)(8 * sizeof(bitset)))

/* Each takes a position in the whole bitmap, and uses its place within the word. */
HOT bitset bit_at(uint32_t position)
{
    return (bitset)1 << (position % BITSET_BITS);
}

BRIEF bool has_bit(bitset bits, uint32_t position)
{
    return (bits >> (position % BITSET_BITS) & 1) != 0;
}

HOT bitset bits_below(uint32_t position)
{
    return bit_at(position) - 1;
}

HOT bitset bits_above(uint32_t position)
{
    return ~(bitset)1 << (position % BITSET_BITS);
}

/* `bits` is not 0. */
HOT unsigned highest_bit(bitset bits)
{
#if defined(__GNUC__) && __SIZEOF_SIZE_T__ <= __SIZEOF_LONG__
    return (unsigned)(8 * sizeof(long) - 1) ^ (unsigned)__builtin_clzl(bits);
#else
    unsigned position = 0;
    while ((bits >>= 1) != 0) {
        position++;
    }
    return position;
#endif
}

/* `bits` is not 0. */
HOT unsigned lowest_bit(bitset bits)
{
#if defined(__GNUC__) && __SIZEOF_SIZE_T__ <= __SIZEOF_LONG__
    return (unsigned)__builtin_ctzl(bits);
#else
    return highest_bit(bits & (~bits + 1));
#endif
}
