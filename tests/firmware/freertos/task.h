/* Stands in for the kernel's header of this name. */
#ifndef PICKET_TESTS_TASK_H
#define PICKET_TESTS_TASK_H

#include "FreeRTOS.h"

#define taskSCHEDULER_NOT_STARTED ((BaseType_t)1)
#define taskSCHEDULER_RUNNING     ((BaseType_t)2)

typedef struct task *TaskHandle_t;

void vTaskSuspendAll(void);
BaseType_t xTaskResumeAll(void);
BaseType_t xTaskGetSchedulerState(void);
TaskHandle_t xTaskGetCurrentTaskHandle(void);

#endif
