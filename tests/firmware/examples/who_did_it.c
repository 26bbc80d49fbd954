/* FreeRTOS firmware in which two tasks free one message. The report names the lines and the tasks.
 */
#include "board.h"
#include "task.h"

#include <picket/freertos.h>

static void print_and_stop(const picket_fault *fault, void *context)
{
    static char report[PICKET_REPORT_MAX];
    static picket_callers callers;
    (void)context;
    picket_fault_format(fault, report, sizeof report);
    board_print(report);
    picket_freertos_callers(fault, &callers);
    picket_callers_format(&callers, report, sizeof report);
    board_print(report);
    board_exit(1);
}

void picket_freertos_configure(picket_config *config)
{
    config->on_fault = print_and_stop;
}

static void *message;

static void read_sensor(void)
{
    message = pvPortMalloc(40); /* Allocated */
}

static void send(void)
{
    vPortFree(message); /* Freed */
}

static void write_log(void)
{
    vPortFree(message); /* Noticed */
}

/* Stands for the scheduler. */
int main(void)
{
    static struct task tasks[] = {{.name = "sensor"}, {.name = "radio"}, {.name = "logger"}};
    void (*const volatile work[])(void) = {read_sensor, send, write_log};
    kernel.started = 1;
    for (size_t i = 0; i < sizeof tasks / sizeof *tasks; i++) {
        kernel.task = &tasks[i];
        work[i]();
    }
    return 0;
}
