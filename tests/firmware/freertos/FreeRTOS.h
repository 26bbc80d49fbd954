/* Stands in for the kernel's header, with only what a heap implementation meets of it. The tests
 * vary the configuration from the compiler's command line. */
#ifndef PICKET_TESTS_FREERTOS_H
#define PICKET_TESTS_FREERTOS_H

#include <stddef.h>
#include <stdint.h>

#define configTOTAL_HEAP_SIZE             ((size_t)8192)
#define configSUPPORT_DYNAMIC_ALLOCATION  1
#define configUSE_MALLOC_FAILED_HOOK      1
#define configUSE_TIMERS                  0
#define INCLUDE_xTaskGetCurrentTaskHandle 1
#define INCLUDE_xTaskGetSchedulerState    1
#ifndef configAPPLICATION_ALLOCATED_HEAP
#define configAPPLICATION_ALLOCATED_HEAP 0
#endif
#ifndef portBYTE_ALIGNMENT
#define portBYTE_ALIGNMENT 8
#endif

#define configASSERT_DEFINED     1
#define configASSERT(condition)  ((condition) ? (void)0 : (void)kernel.failed_assertions++)
#define traceMALLOC(block, size) kernel_trace(&kernel.last_malloc, block, size)
#define traceFREE(block, size)   kernel_trace(&kernel.last_free, block, size)

typedef long BaseType_t;

typedef struct {
    uint8_t *pucStartAddress;
    size_t xSizeInBytes;
} HeapRegion_t;

typedef struct {
    size_t xAvailableHeapSpaceInBytes;
    size_t xSizeOfLargestFreeBlockInBytes;
    size_t xSizeOfSmallestFreeBlockInBytes;
    size_t xNumberOfFreeBlocks;
    size_t xMinimumEverFreeBytesRemaining;
    size_t xNumberOfSuccessfulAllocations;
    size_t xNumberOfSuccessfulFrees;
} HeapStats_t;

void *pvPortMalloc(size_t size);
void *pvPortCalloc(size_t count, size_t size);
void vPortFree(void *block);
void vPortInitialiseBlocks(void);
void vPortDefineHeapRegions(const HeapRegion_t *regions);
void vPortHeapResetState(void);
size_t xPortGetFreeHeapSize(void);
size_t xPortGetMinimumEverFreeHeapSize(void);
void xPortResetHeapMinimumEverFreeHeapSize(void);
void vPortGetHeapStats(HeapStats_t *stats);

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
    int failed_mallocs, suspensions_in_hook;
    struct kernel_trace last_malloc, last_free;
} kernel;

void kernel_trace(struct kernel_trace *trace, const void *block, size_t size);

#endif
