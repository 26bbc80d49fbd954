/* Firmware that keys its heap from the random number generator of an nRF51. */
#include "board.h"

#include <picket/picket.h>

#include <string.h>

#define RNG_START BOARD_REGISTER(0x4000D000U)
#define RNG_STOP  BOARD_REGISTER(0x4000D004U)
#define RNG_READY BOARD_REGISTER(0x4000D100U)
#define RNG_VALUE BOARD_REGISTER(0x4000D508U)

static char memory[4096];

static uint32_t random_key(void)
{
    uint32_t key = 0;
    RNG_START = 1;
    for (int byte = 0; byte < 4 || key == 0; byte++) { /* 0 would mean the default */
        RNG_READY = 0;
        while (RNG_READY == 0) {
        }
        key = key << 8 | RNG_VALUE;
    }
    RNG_STOP = 1;
    return key;
}

static picket_status start_heap(picket_heap **heap)
{
    const picket_config config = {.key = random_key()};
    return picket_heap_init(heap, memory, sizeof memory, &config);
}

/* The header and canary of a new heap's first block. */
static void sample_evidence(uint8_t evidence[PICKET_GRANULE])
{
    picket_heap *heap;
    if (start_heap(&heap) != PICKET_OK) {
        board_exit(2);
    }
    memcpy(evidence, (uint8_t *)picket_malloc(heap, 0) - PICKET_HEADER_SIZE, PICKET_GRANULE);
}

/* With a fixed key the two would be the same. */
int main(void)
{
    uint8_t first[PICKET_GRANULE];
    uint8_t second[PICKET_GRANULE];
    sample_evidence(first);
    sample_evidence(second);
    return memcmp(first, second, sizeof first) == 0;
}
