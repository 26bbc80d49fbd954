/* Asking the CPU what it can do, and a CRC for those that cannot compute one. */
#include "core/cpu.h"

#if defined(__x86_64__) && defined(__GNUC__)
#include <cpuid.h>

static bool has_all(unsigned features, unsigned wanted)
{
    return (features & wanted) == wanted;
}

static bool system_saves_vector_registers(void)
{
    const unsigned sse_and_avx_state = 0x6;
    unsigned low = 0;
    unsigned high = 0;
    __asm__("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return has_all(low, sse_and_avx_state);
}

bool pk_cpu_is_tuned(void)
{
    unsigned a = 0;
    unsigned b = 0;
    unsigned c = 0;
    unsigned d = 0;
    __cpuid(1, a, b, c, d);
    if (!has_all(c, bit_SSE4_2 | bit_AVX | bit_OSXSAVE) || !system_saves_vector_registers()) {
        return false;
    }
    /* A CPU with AVX has both of these leaves. */
    __cpuid(0x80000001, a, b, c, d);
    const bool counts_leading_zeros = has_all(c, bit_LZCNT);
    __cpuid_count(7, 0, a, b, c, d);
    return counts_leading_zeros && has_all(b, bit_AVX2 | bit_BMI | bit_BMI2);
}
#else
/* Elsewhere the compiler's flags decide. */
bool pk_cpu_is_tuned(void)
{
    return true;
}
#endif

/* A CRC is linear: the remainder of a value is the exclusive or of those of its bits. Each macro
 * doubles a table with the remainder of one more bit. */
#define BITS_1(x) (x), (x) ^ 0xF26B8303
#define BITS_2(x) BITS_1(x), BITS_1((x) ^ 0xE13B70F7)
#define BITS_3(x) BITS_2(x), BITS_2((x) ^ 0xC79A971F)
#if CORE_FAST
#define BITS_4(x)     BITS_3(x), BITS_3((x) ^ 0x8AD958CF)
#define BITS_PER_STEP 8
#else
#define BITS_4(x)     (x) /* a table of 64 bytes, for the four high bits alone */
#define BITS_PER_STEP 4
#endif
#define BITS_5(x) BITS_4(x), BITS_4((x) ^ 0x105EC76F)
#define BITS_6(x) BITS_5(x), BITS_5((x) ^ 0x20BD8EDE)
#define BITS_7(x) BITS_6(x), BITS_6((x) ^ 0x417B1DBC)
#define BITS_8(x) BITS_7(x), BITS_7((x) ^ 0x82F63B78)

BRIEF uint32_t crc_half(uint32_t crc)
{
    static const uint32_t remainders[1U << BITS_PER_STEP] = {BITS_8(0U)};
#if CORE_FAST
#pragma GCC unroll 4
#endif
    for (unsigned step = 0; step < 32 / BITS_PER_STEP; step++) {
        crc = (crc >> BITS_PER_STEP) ^ remainders[crc % (1U << BITS_PER_STEP)];
    }
    return crc;
}

uint32_t pk_crc_portable(uint32_t crc, uint64_t word)
{
    return crc_half(crc_half(crc ^ (uint32_t)word) ^ (uint32_t)(word >> 32));
}
