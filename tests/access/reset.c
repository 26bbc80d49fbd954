/* After a reset, start-up code that is itself checked clears the heap of the boot before. */
#include "board.h"

#include <picket/picket.h>

#include <string.h>

#define HAS_BOOTED 0xB007ED01U

extern char board_bss_start[], board_bss_end[];

static BOARD_NOINIT uint32_t mark;
static volatile bool is_expected;

static void on_fault(const picket_fault *fault, void *context)
{
    (void)fault, (void)context;
    board_print(is_expected ? "still checked\n" : "false alarm\n");
    board_exit(0);
}

static char *allocate_from_a_new_heap(void)
{
    static char memory[2048];
    const picket_config config = {.on_fault = on_fault};
    picket_heap *heap;
    if (picket_heap_init(&heap, memory, sizeof memory, &config) != PICKET_OK) {
        board_exit(2);
    }
    return picket_malloc(heap, 5);
}

int main(void)
{
    board_print("booting\n");
    (void)allocate_from_a_new_heap();
    if (mark != HAS_BOOTED) {
        mark = HAS_BOOTED;
        board_reset();
    }
    /* As start-up code does that begins with .bss. */
    memset(board_bss_start, 0, (uintptr_t)board_bss_end - (uintptr_t)board_bss_start);
    const volatile char *block = allocate_from_a_new_heap();
    is_expected = true;
    return block[5];
}
