/* Firmware that forgets a string's terminator, and is told so. */
#include "board.h"

#include <picket/picket.h>

#include <string.h>

static void print_and_stop(const picket_fault *fault, void *context)
{
    static char report[PICKET_REPORT_MAX];
    (void)context;
    picket_fault_format(fault, report, sizeof report);
    board_print(report);
    board_exit(1);
}

int main(void)
{
    static char memory[4096];
    const picket_config config = {.on_fault = print_and_stop};
    picket_heap *heap;
    if (picket_heap_init(&heap, memory, sizeof memory, &config) != PICKET_OK) {
        return 2;
    }

    char *name = picket_malloc(heap, strlen("sensor"));
    memcpy(name, "sensor", sizeof "sensor");
    picket_free(heap, name);
    return 0;
}
