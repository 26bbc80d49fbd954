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

/* Four bits a step keeps the table at 64 bytes, which a microcontroller can spare. */
STEP uint32_t crc_half(uint32_t crc)
{
    static const uint32_t remainders[16] = {
        0x00000000, 0x105EC76F, 0x20BD8EDE, 0x30E349B1, 0x417B1DBC, 0x5125DAD3,
        0x61C69362, 0x7198540D, 0x82F63B78, 0x92A8FC17, 0xA24BB5A6, 0xB21572C9,
        0xC38D26C4, 0xD3D3E1AB, 0xE330A81A, 0xF36E6F75,
    };
    for (unsigned step = 0; step < 8; step++) {
        crc = (crc >> 4) ^ remainders[crc & 0xF];
    }
    return crc;
}

uint32_t pk_crc_portable(uint32_t crc, uint64_t word)
{
    return crc_half(crc_half(crc ^ (uint32_t)word) ^ (uint32_t)(word >> 32));
}
