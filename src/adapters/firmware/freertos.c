/* The heap of FreeRTOS, in place of heap_4.c or heap_5.c.
 *
 * It has configTOTAL_HEAP_SIZE bytes, as heap_4 does, and whatever vPortDefineHeapRegions adds.
 * With configPICKET_REGIONS_ONLY set to 1 it has only the regions, as heap_5 does. */
#include <picket/freertos.h>

#include <string.h>

/* Keeps task.h from redirecting the kernel's functions to their unprivileged wrappers. */
#define MPU_WRAPPERS_INCLUDED_FROM_API_FILE
#include "FreeRTOS.h"
#include "task.h"
#undef MPU_WRAPPERS_INCLUDED_FROM_API_FILE

#if defined(configPICKET_REGIONS_ONLY) && configPICKET_REGIONS_ONLY == 1
#define HAS_ARRAY 0
#elif !defined(configTOTAL_HEAP_SIZE)
#define HAS_ARRAY 0
#elif configAPPLICATION_ALLOCATED_HEAP == 1
#define HAS_ARRAY 1
extern uint8_t ucHeap[configTOTAL_HEAP_SIZE];
#else
#define HAS_ARRAY 1
static uint8_t ucHeap[configTOTAL_HEAP_SIZE];
#endif

void vApplicationMallocFailedHook(void);

static picket_heap *heap;

/* Kept here because programs read them without the lock, from interrupts too. */
static size_t free_bytes, fewest_free_bytes;

/* Suspensions nest, so the adapter may hold one around the heap's own. */
static void lock(void *context)
{
    (void)context;
    vTaskSuspendAll();
}

static void unlock(void *context)
{
    (void)context;
    (void)xTaskResumeAll();
}

/* Tasks lie more than 16 bytes apart, so 28 bits tell apart all those of a 32-bit device. */
picket_owner picket_freertos_owner(const void *task)
{
    return (picket_owner)((uintptr_t)task >> 4) & PICKET_OWNER_MAX;
}

static picket_owner current_task(void *context)
{
    (void)context;
#if INCLUDE_xTaskGetSchedulerState == 1 || configUSE_TIMERS == 1
    /* Until then, the kernel's current task is merely the one that will run first. */
    if (xTaskGetSchedulerState() == taskSCHEDULER_NOT_STARTED) {
        return 0;
    }
#endif
#if INCLUDE_xTaskGetCurrentTaskHandle == 1
    return picket_freertos_owner(xTaskGetCurrentTaskHandle());
#else
    return 0;
#endif
}

static void fail_assertion(const picket_fault *fault, void *context)
{
    (void)fault;
    (void)context;
    configASSERT(fault->kind == PICKET_FAULT_NONE);
}

__attribute__((weak)) void picket_freertos_configure(picket_config *config)
{
    (void)config;
}

static void note_free_bytes(void)
{
    picket_counters counters;
    (void)picket_heap_counters(heap, &counters);
    free_bytes = counters.available;
    fewest_free_bytes = free_bytes < fewest_free_bytes ? free_bytes : fewest_free_bytes;
}

static picket_status make_heap(uint8_t *memory, size_t size)
{
    picket_config config = {.lock = lock, .unlock = unlock, .current_owner = current_task};
    config.on_fault = configASSERT_DEFINED == 1 ? fail_assertion : NULL;
    picket_freertos_configure(&config);
    return picket_heap_init(&heap, memory, size, &config);
}

static void add_memory(uint8_t *memory, size_t size)
{
    const picket_status status =
        heap == NULL ? make_heap(memory, size) : picket_heap_add_region(heap, memory, size);
    configASSERT(status == PICKET_OK);
    if (status == PICKET_OK) {
        const size_t before = free_bytes;
        note_free_bytes();
        fewest_free_bytes += free_bytes - before;
    }
}

picket_heap *picket_freertos_heap(void)
{
#if HAS_ARRAY
    vTaskSuspendAll();
    if (heap == NULL) {
        add_memory(ucHeap, sizeof ucHeap);
    }
    (void)xTaskResumeAll();
#endif
    return heap;
}

void vPortInitialiseBlocks(void)
{
    (void)picket_freertos_heap();
}

/* The largest goes first, since a heap's first buffer also holds its control block. */
void vPortDefineHeapRegions(const HeapRegion_t *const regions)
{
    const HeapRegion_t *largest = regions;
    for (const HeapRegion_t *region = regions; region->xSizeInBytes != 0; region++) {
        largest = region->xSizeInBytes > largest->xSizeInBytes ? region : largest;
    }
    vTaskSuspendAll();
    vPortInitialiseBlocks();
    add_memory(largest->pucStartAddress, largest->xSizeInBytes);
    for (const HeapRegion_t *region = regions; region->xSizeInBytes != 0; region++) {
        if (region != largest) {
            add_memory(region->pucStartAddress, region->xSizeInBytes);
        }
    }
    (void)xTaskResumeAll();
}

void vPortHeapResetState(void)
{
    picket_heap_destroy(heap);
    heap = NULL;
    free_bytes = 0;
    fewest_free_bytes = 0;
}

static void *allocate(size_t size)
{
    (void)picket_freertos_heap();
    configASSERT(heap != NULL);
    if (heap == NULL || size == 0) {
        return NULL;
    }
    void *block = portBYTE_ALIGNMENT > PICKET_GRANULE
                      ? picket_aligned_alloc(heap, portBYTE_ALIGNMENT, size)
                      : picket_malloc(heap, size);
    note_free_bytes();
    return block;
}

/* As in heap_4, the traces give the bytes that a block occupies. */
void *pvPortMalloc(size_t size)
{
    vTaskSuspendAll();
    void *block = allocate(size);
    if (block != NULL) {
        size = (size + PICKET_HEADER_SIZE + PICKET_GRANULE - 1) / PICKET_GRANULE * PICKET_GRANULE;
    }
    traceMALLOC(block, size);
    (void)xTaskResumeAll();
#if configUSE_MALLOC_FAILED_HOOK == 1
    if (block == NULL) {
        vApplicationMallocFailedHook();
    }
#endif
    return block;
}

void *pvPortCalloc(size_t count, size_t size)
{
    const size_t total = size == 0 || count <= SIZE_MAX / size ? count * size : SIZE_MAX;
    void *block = pvPortMalloc(total);
    return block != NULL ? memset(block, 0, total) : NULL;
}

void vPortFree(void *block)
{
    if (block == NULL) {
        return;
    }
    vTaskSuspendAll();
    (void)picket_freertos_heap();
    configASSERT(heap != NULL);
    if (heap != NULL) {
        const size_t before = free_bytes;
        picket_free(heap, block);
        note_free_bytes();
        if (free_bytes > before) {
            traceFREE(block, free_bytes - before);
        }
    }
    (void)xTaskResumeAll();
}

size_t xPortGetFreeHeapSize(void)
{
    return free_bytes;
}

size_t xPortGetMinimumEverFreeHeapSize(void)
{
    return fewest_free_bytes;
}

void xPortResetHeapMinimumEverFreeHeapSize(void)
{
    fewest_free_bytes = free_bytes;
}

static bool note_smallest(const picket_block *block, void *context)
{
    size_t *smallest = context;
    if ((block->state == PICKET_BLOCK_FREE || block->state == PICKET_BLOCK_QUARANTINED) &&
        (*smallest == 0 || block->extent < *smallest)) {
        *smallest = block->extent;
    }
    return true;
}

/* Blocks in quarantine count as free: they are released before any request fails. */
void vPortGetHeapStats(HeapStats_t *result)
{
    picket_stats stats = {0};
    size_t smallest = 0;
    vTaskSuspendAll();
    if (picket_freertos_heap() != NULL) {
        (void)picket_heap_stats(heap, &stats, NULL);
        (void)picket_heap_walk(heap, note_smallest, &smallest, NULL);
    }
    *result = (HeapStats_t){
        .xAvailableHeapSpaceInBytes = stats.counters.available,
        .xSizeOfLargestFreeBlockInBytes =
            smallest != 0 ? stats.largest_request + PICKET_HEADER_SIZE : 0,
        .xSizeOfSmallestFreeBlockInBytes = smallest,
        .xNumberOfFreeBlocks = stats.free_blocks + stats.quarantined_blocks,
        .xMinimumEverFreeBytesRemaining = fewest_free_bytes,
        .xNumberOfSuccessfulAllocations = (size_t)stats.counters.allocations,
        .xNumberOfSuccessfulFrees = (size_t)stats.counters.frees,
    };
    (void)xTaskResumeAll();
}
