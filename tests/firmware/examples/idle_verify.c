/* FreeRTOS firmware whose idle task finds an overflow of a block that is never freed. */
#include "FreeRTOS.h"
#include "board.h"

#include <picket/freertos.h>

void vApplicationIdleHook(void);

static void print_and_stop(const picket_fault *fault, void *context)
{
    static char report[PICKET_REPORT_MAX];
    (void)context;
    picket_fault_format(fault, report, sizeof report);
    board_print(report);
    board_exit(1);
}

void vApplicationIdleHook(void)
{
    static picket_verify_cursor cursor;
    static picket_fault fault;
    if (picket_heap_verify_step(picket_freertos_heap(), &cursor, 256, &fault) ==
        PICKET_VERIFY_FAULT) {
        print_and_stop(&fault, NULL);
    }
}

/* Stands for the scheduler: a task that allocates takes turns with the idle task. */
static void run_tasks(void)
{
    for (size_t tick = 1; tick <= 100; tick++) {
        void *message = pvPortMalloc(tick);
        vApplicationIdleHook();
        vPortFree(message);
    }
}

int main(void)
{
    char *samples = pvPortMalloc(100);
    run_tasks();
    board_print("sound so far\n");
    samples[100] = 0;
    run_tasks();
    return 0;
}
