/* FreeRTOS firmware, with both adapters, in which one task reads a message that another has freed.
 */
#include "board.h"
#include "task.h"

#include <picket/access.h>
#include <picket/freertos.h>

#include <stdlib.h>

static char *volatile messages[3];
static char *volatile receipt;

/* This read is in the middle of a heap call. */
static void read_in_a_call(const picket_event *event, void *context)
{
    (void)context;
    (void)*(const volatile char *)(event->new_block != NULL ? event->new_block : event->old_block);
}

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
    board_print(picket_access_unchecked() == 4 ? "counted\n" : "miscounted\n");
    board_exit(0);
}

void picket_freertos_configure(picket_config *config)
{
    config->on_fault = print_and_stop;
    config->on_event = read_in_a_call;
}

static __attribute__((noinline)) void read_sensor(size_t index)
{
    messages[index] = pvPortMalloc(100);
}

static __attribute__((noinline)) void send(void)
{
    vPortFree(messages[1]);
    receipt = malloc(7);
}

/* Stands for the scheduler. */
int main(void)
{
    static struct task sensor = {.name = "sensor"};
    static struct task radio = {.name = "radio"};
    kernel.started = 1;
    kernel.task = &sensor;
    for (size_t i = 0; i < 3; i++) {
        read_sensor(i);
    }
    kernel.task = &radio;
    send();
    return messages[1][8];
}
