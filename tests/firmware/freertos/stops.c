/* Whatever configASSERT does, the adapter stops the processor on a fault, and on a region that it
 * cannot use. Each scene must trap, and the board is then reset for the next. */
#include "FreeRTOS.h"
#include "board.h"

#include <picket/freertos.h>

#define HAS_BOOTED 0xB007ED01U

#ifdef KERNEL_IS_QUIET
#define ASSERTIONS 0
#else
#define ASSERTIONS 1
#endif

static BOARD_NOINIT uint32_t mark;
static BOARD_NOINIT size_t scene;
static volatile bool expected;

static uint8_t large_bank[2048], small_bank[PICKET_REGION_MIN_SIZE - 1];

static void free_twice(void)
{
    vPortDefineHeapRegions((const HeapRegion_t[]){{large_bank, sizeof large_bank}, {0}});
    void *block = pvPortMalloc(10);
    vPortFree(block);
    expected = true;
    vPortFree(block);
}

static void free_without_a_heap(void)
{
    expected = true;
    vPortFree(large_bank);
}

static void define(size_t large, uint8_t *other, size_t other_size)
{
    expected = true;
    vPortDefineHeapRegions((const HeapRegion_t[]){{large_bank, large}, {other, other_size}, {0}});
}

static void define_a_small_first_region(void)
{
    define(PICKET_HEAP_MIN_SIZE - 1, NULL, 0);
}

static void define_a_small_second_region(void)
{
    define(sizeof large_bank, small_bank, sizeof small_bank);
}

static void define_a_region_twice(void)
{
    define(sizeof large_bank, large_bank, sizeof large_bank);
}

_Noreturn void board_hard_fault(const uint16_t *instruction)
{
    if (!expected || *instruction >> 8 != 0xDE || kernel.failed_assertions != ASSERTIONS) {
        board_print("not the adapter's trap\n");
        board_exit(1);
    }
    scene++;
    board_reset();
}

int main(void)
{
    static void (*const scenes[])(void) = {free_twice, free_without_a_heap,
                                           define_a_small_first_region,
                                           define_a_small_second_region, define_a_region_twice};
    if (mark != HAS_BOOTED) {
        mark = HAS_BOOTED;
        scene = 0;
    }
    if (scene == sizeof scenes / sizeof *scenes) {
        return 0;
    }
    scenes[scene]();
    board_print("the program went on\n");
    return 1;
}
