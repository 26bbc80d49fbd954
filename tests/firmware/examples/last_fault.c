/* Firmware that resets on a fault, and prints the report once it is up again. */
#include "board.h"

#include <picket/picket.h>

#define FAULT_IS_KEPT 0xFA017ED5U

static BOARD_NOINIT struct {
    uint32_t mark; /* RAM holds anything after power-on */
    picket_fault fault;
} last;

static void keep_and_reset(const picket_fault *fault, void *context)
{
    (void)context;
    last.fault = *fault;
    last.mark = FAULT_IS_KEPT;
    board_reset();
}

static bool report_last_fault(void)
{
    char report[PICKET_REPORT_MAX];
    if (last.mark != FAULT_IS_KEPT) {
        return false;
    }
    last.mark = 0;
    picket_fault_format(&last.fault, report, sizeof report);
    board_print(report);
    return true;
}

int main(void)
{
    static char memory[4096];
    board_print("booting\n");
    if (report_last_fault()) {
        return 0;
    }

    const picket_config config = {.on_fault = keep_and_reset, .quarantine_slots = 8};
    picket_heap *heap;
    if (picket_heap_init(&heap, memory, sizeof memory, &config) != PICKET_OK) {
        return 2;
    }
    void *packet = picket_malloc(heap, 40);
    picket_free(heap, packet);
    picket_free(heap, packet);
    return 1;
}
