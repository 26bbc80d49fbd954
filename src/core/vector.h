/* The vectors that canaries and poison are read and written with. They are the compiler's own, so
 * a CPU without registers of that width uses several narrower ones. */
#ifndef PICKET_CORE_VECTOR_H
#define PICKET_CORE_VECTOR_H

#include "core/config.h"

#if CORE_WIDE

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

#endif

#endif
