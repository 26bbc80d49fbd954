/* One heap for the main loop and for an interrupt. */
#include "board.h"
#include "churn.h"

#include <picket/picket.h>

#define TICKS 2000

static uint32_t saved_mask;

static void mask_interrupts(void *context)
{
    uint32_t mask;
    (void)context;
    __asm__ volatile("mrs %0, primask\n cpsid i" : "=r"(mask) : : "memory");
    saved_mask = mask; /* one is enough: calls do not nest */
}

static void restore_interrupts(void *context)
{
    (void)context;
    __asm__ volatile("msr primask, %0" : : "r"(saved_mask) : "memory");
}

static const picket_config config = {.lock = mask_interrupts, .unlock = restore_interrupts};

static picket_heap *heap;
static volatile unsigned ticks;

void board_tick(void)
{
    static void *message;
    board_start_ticks(0);
    picket_free(heap, message);
    message = picket_malloc(heap, ticks % 50);
    if (++ticks < TICKS) {
        board_start_ticks(20 + ticks % 197);
    }
}

int main(void)
{
    static char memory[4096];
    if (picket_heap_init(&heap, memory, sizeof memory, &config) != PICKET_OK) {
        return 2;
    }
    board_start_ticks(20);
    while (ticks < TICKS) {
        churn(heap, 20);
    }
    return picket_heap_verify(heap, NULL) ? 0 : 1;
}
