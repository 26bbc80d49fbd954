/* A kernel that schedules nothing, and notes what the heap asks of it. */
#include "task.h"

void vApplicationMallocFailedHook(void);

struct kernel kernel;

void kernel_trace(struct kernel_trace *trace, const void *block, size_t size)
{
    *trace = (struct kernel_trace){block, size, kernel.suspensions};
}

void vTaskSuspendAll(void)
{
    kernel.suspensions++;
}

BaseType_t xTaskResumeAll(void)
{
    configASSERT(kernel.suspensions > 0);
    kernel.suspensions--;
    kernel.early_resumptions += !kernel.started;
    return 0;
}

BaseType_t xTaskGetSchedulerState(void)
{
    return kernel.started ? taskSCHEDULER_RUNNING : taskSCHEDULER_NOT_STARTED;
}

TaskHandle_t xTaskGetCurrentTaskHandle(void)
{
    return kernel.task;
}

char *pcTaskGetName(TaskHandle_t task)
{
    return (task != NULL ? task : kernel.task)->name;
}

void vApplicationMallocFailedHook(void)
{
    kernel.failed_mallocs++;
    kernel.suspensions_in_hook = kernel.suspensions;
}
