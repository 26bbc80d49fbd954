/* CRC-32C of one word, by the CPU's instruction where there is one. All ways give one result. */
#pragma once

#include "core/config.h"

#if defined(__ARM_FEATURE_CRC32)
#include <arm_acle.h>
#endif

#if (defined(__x86_64__) && defined(__GNUC__)) || defined(__ARM_FEATURE_CRC32)
#define CPU_CAN_BE_TUNED 1
#else
#define CPU_CAN_BE_TUNED 0
#endif

/* Whether this CPU can run the tuned path: on x86-64, AVX2, BMI1, BMI2, LZCNT and SSE 4.2. */
bool pk_cpu_is_tuned(void);

uint32_t pk_crc_portable(uint32_t crc, uint64_t word);

/* `tuned` is what pk_cpu_is_tuned said. It is ignored where the build already assumes it. */
HOT uint32_t crc_word(uint32_t crc, uint64_t word, bool tuned)
{
#if defined(__x86_64__) && defined(__GNUC__)
#ifdef __SSE4_2__
    tuned = true;
#endif
    if (LIKELY(tuned)) {
        uint64_t wide = crc;
        __asm__("crc32q %1, %0" : "+r"(wide) : "r"(word));
        return (uint32_t)wide;
    }
    return pk_crc_portable(crc, word);
#elif defined(__ARM_FEATURE_CRC32)
    return tuned ? __crc32cd(crc, word) : pk_crc_portable(crc, word);
#else
    (void)tuned;
    return pk_crc_portable(crc, word);
#endif
}
