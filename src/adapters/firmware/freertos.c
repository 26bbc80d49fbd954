/* The heap of FreeRTOS, in place of heap_4.c or heap_5.c.
 *
 * It has configTOTAL_HEAP_SIZE bytes, as heap_4 does, and whatever vPortDefineHeapRegions adds.
 * With configPICKET_REGIONS_ONLY set to 1 it has only the regions, as heap_5 does. */
#include "adapter.h"

#include <picket/freertos.h>

#include <string.h>

/* Keeps task.h from redirecting the kernel's functions to their unprivileged wrappers. */
#define MPU_WRAPPERS_INCLUDED_FROM_API_FILE
#include "FreeRTOS.h"
#include "task.h"
#undef MPU_WRAPPERS_INCLUDED_FROM_API_FILE

#ifndef configPICKET_HISTORY
#define configPICKET_HISTORY 0
#endif

#define KNOWS_SCHEDULER_STATE (INCLUDE_xTaskGetSchedulerState == 1 || configUSE_TIMERS == 1)
#define HAS_HEAP_STATS        (tskKERNEL_VERSION_MAJOR * 100 + tskKERNEL_VERSION_MINOR >= 1003)

#if configPICKET_HISTORY != 0 && !KNOWS_SCHEDULER_STATE
#error "configPICKET_HISTORY needs INCLUDE_xTaskGetSchedulerState, to tell when a task is running"
#endif

#if defined(configPICKET_REGIONS_ONLY) && configPICKET_REGIONS_ONLY == 1
#define HAS_ARRAY 0
#elif !defined(configTOTAL_HEAP_SIZE)
#define HAS_ARRAY 0
#elif configAPPLICATION_ALLOCATED_HEAP == 1
#define HAS_ARRAY 1
extern uint8_t ucHeap[configTOTAL_HEAP_SIZE];
#else
#define HAS_ARRAY 1
PRIVILEGED_DATA static uint8_t ucHeap[configTOTAL_HEAP_SIZE];
#endif

#if HAS_ARRAY
_Static_assert(sizeof ucHeap >= PICKET_HEAP_MIN_SIZE,
               "configTOTAL_HEAP_SIZE is under 1 KiB: raise it, or set configPICKET_REGIONS_ONLY");
#endif

/* Not every version of the kernel declares these. */
/* NOLINTBEGIN(readability-redundant-declaration) */
void vApplicationMallocFailedHook(void);
void vApplicationGetRandomHeapCanary(portPOINTER_SIZE_TYPE *canary);
void *pvPortCalloc(size_t count, size_t size);
void vPortHeapResetState(void);
void xPortResetHeapMinimumEverFreeHeapSize(void);
/* NOLINTEND(readability-redundant-declaration) */

PRIVILEGED_DATA static picket_heap *heap;

/* Its lock is NULL unless the program has put another in place of suspending the scheduler. */
PRIVILEGED_DATA static struct adapter_hooks hooks;

/* Kept here because programs read them without the lock, from interrupts too. */
PRIVILEGED_DATA static size_t free_bytes;
PRIVILEGED_DATA static size_t fewest_free_bytes;

#if configPICKET_HISTORY != 0
PRIVILEGED_DATA static struct pk_history history;
PRIVILEGED_DATA static struct pk_history_record records[configPICKET_HISTORY];
_Static_assert(configPICKET_HISTORY <= UINT16_MAX, "configPICKET_HISTORY is over 65535");
#define HISTORY (&history)
#else
#define HISTORY NULL
#endif

/* Tasks. */

/* Until then, the kernel's current task is merely the one that will run first. */
ADAPTER_STEP bool scheduler_has_started(void)
{
#if KNOWS_SCHEDULER_STATE
    return xTaskGetSchedulerState() != taskSCHEDULER_NOT_STARTED;
#else
    return true;
#endif
}

/* Tasks lie more than 16 bytes apart, so 28 bits tell apart all those of a 32-bit device. */
picket_owner picket_freertos_owner(const void *task)
{
    return (picket_owner)((uintptr_t)task >> 4) & PICKET_OWNER_MAX;
}

static picket_owner current_task(void *context)
{
    (void)context;
#if INCLUDE_xTaskGetCurrentTaskHandle == 1
    return scheduler_has_started() ? picket_freertos_owner(xTaskGetCurrentTaskHandle()) : 0;
#else
    return 0;
#endif
}

ADAPTER_STEP const char *name_for_history(void)
{
    return configPICKET_HISTORY != 0 && scheduler_has_started() ? pcTaskGetName(NULL) : NULL;
}

/* Locks. Suspensions nest.
 *
 * Before the scheduler starts there is nobody to keep out, and on many ports a resumption would
 * leave interrupts masked until it does. The kernel's own calls do that anyway; malloc must not. */

ADAPTER_STEP bool suspend_if_started(void)
{
    const bool started = scheduler_has_started();
    if (started) {
        vTaskSuspendAll();
    }
    return started;
}

ADAPTER_STEP void resume_if(bool suspended)
{
    if (suspended) {
        (void)xTaskResumeAll();
    }
}

static void lock(void *context)
{
    (void)context;
    (void)suspend_if_started();
}

static void unlock(void *context)
{
    (void)context;
    resume_if(scheduler_has_started());
}

/* newlib's own lock is empty, and the kernel supplies none. An unprivileged task could not take
 * this one, so it is left out with an MPU. */
#if defined(_NEWLIB_VERSION) && !defined(__PICOLIBC__) && portUSING_MPU_WRAPPERS == 0
#include <malloc.h>

__attribute__((weak, used)) void __malloc_lock(struct _reent *task)
{
    (void)task;
    lock(NULL);
}

__attribute__((weak, used)) void __malloc_unlock(struct _reent *task)
{
    (void)task;
    unlock(NULL);
}
#endif

/* Making the heap. */

/* A configASSERT may be empty, or only log. A debugger finds the cause in the frame of the trap. */
static void stop_on_fault(const picket_fault *fault, void *context)
{
    const picket_fault *volatile kept = fault;
    (void)kept, (void)context;
    configASSERT(kept->kind == PICKET_FAULT_NONE);
    __builtin_trap();
}

static void stop_unless_ok(picket_status status)
{
    if (status != PICKET_OK) {
        const volatile picket_status kept = status;
        (void)kept;
        configASSERT(kept == PICKET_OK);
        __builtin_trap();
    }
}

__attribute__((weak)) void picket_freertos_configure(picket_config *config)
{
    (void)config;
}

static uint32_t application_key(void)
{
#if defined(configENABLE_HEAP_PROTECTOR) && configENABLE_HEAP_PROTECTOR == 1
    portPOINTER_SIZE_TYPE canary = 0;
    vApplicationGetRandomHeapCanary(&canary);
    return (uint32_t)canary ^ (uint32_t)((uint64_t)canary >> 32);
#else
    return 0;
#endif
}

static picket_status make_heap(uint8_t *memory, size_t size)
{
    picket_config config = {.key = application_key(),
                            .on_fault = stop_on_fault,
                            .lock = lock,
                            .unlock = unlock,
                            .current_owner = current_task};
    picket_freertos_configure(&config);
    hooks = adapter_hooks_of(&config);
    if (config.lock == lock && config.unlock == unlock) {
        hooks.lock = hooks.unlock = NULL;
    }
#if configPICKET_HISTORY != 0
    pk_history_init(&history, records, configPICKET_HISTORY);
#endif
    return picket_heap_init(&heap, memory, size, &config);
}

ADAPTER_STEP void note_free_bytes(void)
{
    free_bytes = pk_locked_available(heap);
    if (free_bytes < fewest_free_bytes) {
        fewest_free_bytes = free_bytes;
    }
}

static __attribute__((noinline)) void add_memory(uint8_t *memory, size_t size)
{
    const size_t before = free_bytes;
    stop_unless_ok(heap == NULL ? make_heap(memory, size)
                                : picket_heap_add_region(heap, memory, size));
    note_free_bytes();
    fewest_free_bytes += free_bytes - before;
}

/* Needs the lock. */
ADAPTER_STEP bool has_heap(void)
{
#if HAS_ARRAY
    if (heap == NULL) {
        add_memory(ucHeap, sizeof ucHeap);
    }
    return true;
#else
    return heap != NULL;
#endif
}

picket_heap *picket_freertos_heap(void)
{
    if (heap == NULL) {
        lock(NULL);
        (void)has_heap();
        unlock(NULL);
    }
    return heap;
}

bool picket_freertos_callers(const picket_fault *fault, picket_callers *callers)
{
    return pk_history_find(HISTORY, fault, callers);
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
    (void)has_heap();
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

/* Allocating and freeing. */

/* Needs the scheduler suspended. Without a heap, any pointer is a fault. */
ADAPTER_STEP void *serve(struct adapter_call call)
{
    if (!has_heap()) {
        stop_unless_ok(call.block == NULL ? PICKET_OK : PICKET_ERROR_NULL);
        configASSERT(heap != NULL);
        return NULL;
    }
    const picket_owner owner = adapter_lock(&hooks);
    void *result = adapter_serve(heap, call, owner, HISTORY, name_for_history());
    note_free_bytes();
    adapter_run_hook(hooks.unlock, &hooks);
    return result;
}

ADAPTER_STEP void *serve_libc(struct adapter_call call)
{
    const bool suspended = suspend_if_started();
    void *result = serve(call);
    resume_if(suspended);
    return result;
}

ADAPTER_ENTRY void *pk_freertos_serve(const struct adapter_call *call)
{
    return serve_libc(*call);
}

ADAPTER_ENTRY void *pk_freertos_malloc(size_t size, const void *site)
{
    return serve_libc((struct adapter_call){PICKET_OP_MALLOC, NULL, size, 0, site});
}

ADAPTER_ENTRY void pk_freertos_free(void *block, const void *site)
{
    if (block != NULL) {
        (void)serve_libc((struct adapter_call){PICKET_OP_FREE, block, 0, 0, site});
    }
}

/* As in heap_4, the traces give the bytes that a block occupies. */
ADAPTER_STEP void *allocate(size_t size, const void *site)
{
    const struct adapter_call call = {portBYTE_ALIGNMENT > PICKET_GRANULE ? PICKET_OP_ALIGNED_ALLOC
                                                                          : PICKET_OP_MALLOC,
                                      NULL, size, portBYTE_ALIGNMENT, site};
    vTaskSuspendAll();
    void *block = size != 0 ? serve(call) : NULL;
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

ADAPTER_ENTRY void *pvPortMalloc(size_t size)
{
    return allocate(size, ADAPTER_CALL_SITE());
}

ADAPTER_ENTRY void *pvPortCalloc(size_t count, size_t size)
{
    const size_t total = adapter_total_size(count, size);
    void *block = allocate(total, ADAPTER_CALL_SITE());
    return block != NULL ? memset(block, 0, total) : NULL;
}

/* These two are `serve` in halves. Apart, they leave vPortFree the smallest of frames, which an
 * idle task's stack needs. */
ADAPTER_ENTRY static picket_owner begin_free(const void *site)
{
    vTaskSuspendAll();
    stop_unless_ok(has_heap() ? PICKET_OK : PICKET_ERROR_NULL);
    const picket_owner owner = adapter_lock(&hooks);
    adapter_note_caller(HISTORY, site, name_for_history());
    return owner;
}

ADAPTER_ENTRY static void end_free(void *block)
{
    const size_t before = free_bytes;
    if (configPICKET_HISTORY != 0) {
        pk_history_add(HISTORY, block, NULL, 0);
    }
    note_free_bytes();
    adapter_run_hook(hooks.unlock, &hooks);
    if (free_bytes > before) {
        traceFREE(block, free_bytes - before);
    }
    (void)xTaskResumeAll();
}

ADAPTER_ENTRY void vPortFree(void *block)
{
    if (block != NULL) {
        const picket_owner owner = begin_free(ADAPTER_CALL_SITE());
        pk_locked_release(heap, block, owner, PICKET_OP_FREE);
        end_free(block);
    }
}

/* Statistics. */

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

#if HAS_HEAP_STATS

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

#endif
