/* With no handler in the config, a fault stops the processor on an undefined instruction. */
#include "board.h"

#include <picket/picket.h>

#define UNDEFINED_MASK        0xFF00U
#define UNDEFINED_INSTRUCTION 0xDE00U

static volatile bool expected;

_Noreturn void board_hard_fault(const uint16_t *instruction)
{
    board_exit(expected && (*instruction & UNDEFINED_MASK) == UNDEFINED_INSTRUCTION ? 0 : 1);
}

int main(void)
{
    static char memory[PICKET_HEAP_MIN_SIZE];
    picket_heap *heap;
    if (picket_heap_init(&heap, memory, sizeof memory, NULL) != PICKET_OK) {
        return 2;
    }
    void *block = picket_malloc(heap, 10);
    picket_free(heap, block);
    expected = true;
    picket_free(heap, block);
    return 1;
}
