/* Firmware that prints its allocations, for `picket replay`. */
#include "board.h"

#include <picket/picket.h>

#include <stdio.h>

static void print_event(const picket_event *event, void *context)
{
    const unsigned long from = (uintptr_t)event->old_block;
    const unsigned long to = (uintptr_t)event->new_block;
    char line[64] = ""; /* a call that failed is left out */
    (void)context;
    if (from != 0 && to != 0) {
        snprintf(line, sizeof line, "r %#lx %lu %#lx\n", from, (unsigned long)event->size, to);
    } else if (to != 0) {
        snprintf(line, sizeof line, "a %#lx %lu\n", to, (unsigned long)event->size);
    } else if (from != 0 && event->size == 0) {
        snprintf(line, sizeof line, "f %#lx\n", from);
    }
    board_print(line);
}

static picket_status start_heap(picket_heap **heap, void *memory, size_t size)
{
    const picket_config config = {.on_event = print_event};
    board_print("picket-trace 1\n");
    return picket_heap_init(heap, memory, size, &config);
}

int main(void)
{
    static char memory[4096];
    picket_heap *heap;
    board_print("booting\n");
    if (start_heap(&heap, memory, sizeof memory) != PICKET_OK) {
        return 2;
    }
    void *first = picket_malloc(heap, 100);
    void *second = picket_calloc(heap, 2, 10);
    first = picket_realloc(heap, first, 300);
    second = picket_realloc(heap, second, 10);
    (void)picket_malloc(heap, sizeof memory);
    (void)picket_realloc(heap, second, sizeof memory);
    (void)picket_realloc(heap, first, 0);
    (void)picket_realloc(heap, NULL, 7);
    picket_free(heap, second);
    return 0;
}
