/* Both adapters under picket::access. */
#include "support/suite.h"
#include "task.h"

#include <picket/access.h>
#include <picket/freertos.h>

#include <stdlib.h>

static struct task *task;
static char *volatile bystander;
static picket_fault last_fault;
static picket_callers callers;

static void look_up(const picket_fault *fault, void *context)
{
    (void)context;
    last_fault = *fault;
    (void)picket_freertos_callers(fault, &callers);
}

/* Stands for an interrupt in the middle of a call. */
static void interrupt(const picket_event *event, void *context)
{
    (void)event, (void)context;
    if (bystander != NULL) {
        bystander[0] = 1;
    }
}

void picket_freertos_configure(picket_config *config)
{
    config->on_fault = look_up;
    config->on_event = interrupt;
}

TEST(each_kind_of_call_is_known_to_be_in_progress)
{
    kernel.task = task = pvPortCalloc(1, sizeof *task);
    memcpy(task->name, "sensor", sizeof "sensor");
    kernel.started = 1;
    bystander = malloc(1);
    const size_t before = picket_access_unchecked();
    vPortFree(pvPortMalloc(10));
    free(realloc(aligned_alloc(64, 64), 200));
    ck_assert_uint_eq(picket_access_unchecked(), before + 5);
    ck_assert_int_eq(last_fault.kind, PICKET_FAULT_NONE);
}

TEST(a_read_after_free_names_who_freed)
{
    volatile char *volatile block = pvPortMalloc(40);
    vPortFree((char *)block);
    bystander[0] = block[20];
    ck_assert_int_eq(last_fault.kind, PICKET_FAULT_READ_AFTER_FREE);
    ck_assert_str_eq(callers.freed.task, "sensor");
    ck_assert_ptr_null(callers.noticed.site);
}
