/* Stands in for the kernel's header, with only what a heap implementation meets of it. The tests
 * vary the configuration from the compiler's command line. */
#ifndef PICKET_TESTS_FREERTOS_H
#define PICKET_TESTS_FREERTOS_H

#include <stddef.h>
#include <stdint.h>

#define configSUPPORT_DYNAMIC_ALLOCATION  1
#define configUSE_MALLOC_FAILED_HOOK      1
#define configUSE_TIMERS                  0
#define INCLUDE_xTaskGetCurrentTaskHandle 1
#define INCLUDE_xTaskGetSchedulerState    1
#ifndef configTOTAL_HEAP_SIZE
#define configTOTAL_HEAP_SIZE ((size_t)8192)
#endif
#ifndef configAPPLICATION_ALLOCATED_HEAP
#define configAPPLICATION_ALLOCATED_HEAP 0
#endif
#ifndef portBYTE_ALIGNMENT
#define portBYTE_ALIGNMENT 8
#endif

#define portPOINTER_SIZE_TYPE  uint32_t
#define portUSING_MPU_WRAPPERS 0
#ifndef PRIVILEGED_DATA
#define PRIVILEGED_DATA
#endif

/* As 100 * major + minor. */
#ifndef KERNEL_VERSION
#define KERNEL_VERSION 1102
#endif

/* A program may define configASSERT as nothing, which still counts as defined. */
#define configASSERT_DEFINED 1
#ifdef KERNEL_IS_QUIET
#define configASSERT(condition)
#define traceMALLOC(block, size)
#define traceFREE(block, size)
#else
#define configASSERT(condition)  ((condition) ? (void)0 : (void)kernel.failed_assertions++)
#define traceMALLOC(block, size) kernel_trace(&kernel.last_malloc, block, size)
#define traceFREE(block, size)   kernel_trace(&kernel.last_free, block, size)
#endif

typedef long BaseType_t;

typedef struct {
    uint8_t *pucStartAddress;
    size_t xSizeInBytes;
} HeapRegion_t;

#if KERNEL_VERSION >= 1003
typedef struct {
    size_t xAvailableHeapSpaceInBytes;
    size_t xSizeOfLargestFreeBlockInBytes;
    size_t xSizeOfSmallestFreeBlockInBytes;
    size_t xNumberOfFreeBlocks;
    size_t xMinimumEverFreeBytesRemaining;
    size_t xNumberOfSuccessfulAllocations;
    size_t xNumberOfSuccessfulFrees;
} HeapStats_t;

void vPortGetHeapStats(HeapStats_t *stats);
#endif

void *pvPortMalloc(size_t size);
void vPortFree(void *block);
void vPortInitialiseBlocks(void);
void vPortDefineHeapRegions(const HeapRegion_t *regions);
size_t xPortGetFreeHeapSize(void);
size_t xPortGetMinimumEverFreeHeapSize(void);
#if KERNEL_VERSION >= 1102
void *pvPortCalloc(size_t count, size_t size);
void vPortHeapResetState(void);
void xPortResetHeapMinimumEverFreeHeapSize(void);
#endif

/* What the stand-in has seen, and the task that it says is running. */
struct kernel_trace {
    const void *block;
    size_t size;
    int suspensions;
};

extern struct kernel {
    struct task *task;
    BaseType_t started;
    int suspensions; /* in force now */
    int failed_assertions;
    int early_resumptions; /* before the start, each leaves interrupts masked on a Cortex-M */
    int failed_mallocs, suspensions_in_hook;
    struct kernel_trace last_malloc, last_free;
} kernel;

void kernel_trace(struct kernel_trace *trace, const void *block, size_t size);

#endif
