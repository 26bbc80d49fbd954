/* One call of a trace, checked and freed of its format. */
#pragma once

#include <stdint.h>

enum step_kind {
    STEP_ALLOCATE,
    STEP_RESIZE,
    STEP_FREE
};

struct step {
    uint64_t size;
    uint64_t line;
    uint32_t slot; /* names the block; slots are reused, so they stay under the most ever live */
    uint16_t kind;
    uint16_t alignment_bits;
};
