/* Stands in for the kernel's header of this name. */
#ifndef PICKET_TESTS_TASK_H
#define PICKET_TESTS_TASK_H

#include "FreeRTOS.h"

#define taskSCHEDULER_NOT_STARTED ((BaseType_t)1)
#define taskSCHEDULER_RUNNING     ((BaseType_t)2)

#define tskKERNEL_VERSION_MAJOR (KERNEL_VERSION / 100)
#define tskKERNEL_VERSION_MINOR (KERNEL_VERSION % 100)

typedef struct task {
    uint32_t words[13];
    char name[24];
} * TaskHandle_t;

void vTaskSuspendAll(void);
BaseType_t xTaskResumeAll(void);
BaseType_t xTaskGetSchedulerState(void);
TaskHandle_t xTaskGetCurrentTaskHandle(void);
char *pcTaskGetName(TaskHandle_t task);

#endif
