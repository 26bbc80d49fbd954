/* The FreeRTOS adapter, built once as heap_4 and once as heap_5. */
#include "support/suite.h"
#include "task.h"

#include <picket/freertos.h>

#include <string.h>

struct task {
    uint32_t words[20];
};

static uint8_t small_bank[PICKET_REGION_MIN_SIZE], large_bank[8192];
static const HeapRegion_t banks[] = {
    {small_bank, sizeof small_bank}, {large_bank, sizeof large_bank}, {NULL, 0}};

#if configAPPLICATION_ALLOCATED_HEAP == 1
uint8_t ucHeap[configTOTAL_HEAP_SIZE];
#endif

static picket_fault last_fault;
static bool keeps_faults;

static void keep_fault(const picket_fault *fault, void *context)
{
    (void)context;
    last_fault = *fault;
}

void picket_freertos_configure(picket_config *config)
{
    if (keeps_faults) {
        config->on_fault = keep_fault;
        config->quarantine_slots = 4;
    }
}

static void restart(bool with_handler)
{
    ck_assert_int_eq(kernel.suspensions, 0);
    kernel = (struct kernel){0};
    keeps_faults = with_handler;
    vPortHeapResetState();
}

static void boot(bool with_handler)
{
    restart(with_handler);
#ifdef configPICKET_REGIONS_ONLY
    vPortDefineHeapRegions(banks);
#endif
    vPortInitialiseBlocks();
}

static bool is_in(const void *block, const uint8_t *bank, size_t size)
{
    return (uintptr_t)block - (uintptr_t)bank < size;
}

TEST(blocks_have_the_ports_alignment)
{
    boot(false);
    for (size_t size = 1; size < 50; size++) {
        void *block = pvPortMalloc(size);
        ck_assert_ptr_nonnull(block);
        ck_assert_uint_eq((uintptr_t)block % portBYTE_ALIGNMENT, 0);
        ck_assert_uint_eq(picket_usable_size(picket_freertos_heap(), block), size);
    }
    ck_assert(picket_heap_verify(picket_freertos_heap(), NULL));
    ck_assert_int_eq(kernel.failed_assertions + kernel.failed_mallocs, 0);
}

TEST(calloc_clears_and_refuses_overflow)
{
    static const uint8_t zeros[60];
    boot(false);
    vPortFree(pvPortMalloc(sizeof zeros));
    ck_assert_int_eq(memcmp(pvPortCalloc(6, 10), zeros, sizeof zeros), 0);
    ck_assert_ptr_null(pvPortCalloc(SIZE_MAX / 2 + 2, 2));
}

TEST(each_null_result_calls_the_hook_after_unlocking)
{
    boot(false);
    ck_assert_ptr_null(pvPortMalloc(0));
    ck_assert_ptr_null(pvPortMalloc(100000));
    ck_assert_ptr_null(pvPortMalloc(SIZE_MAX));
    ck_assert_int_eq(kernel.failed_mallocs, 3);
    ck_assert_int_eq(kernel.suspensions_in_hook, 0);
}

TEST(traces_run_under_the_lock_with_the_blocks_extent)
{
    boot(false);
    void *block = pvPortMalloc(100);
    vPortFree(block);
    vPortFree(NULL);
    const struct kernel_trace traces[] = {kernel.last_malloc, kernel.last_free};
    for (size_t i = 0; i < COUNT_OF(traces); i++) {
        ck_assert_ptr_eq(traces[i].block, block);
        ck_assert_uint_eq(traces[i].size, 112);
        ck_assert_int_gt(traces[i].suspensions, 0);
    }
}

TEST(free_size_and_its_minimum_follow_the_heap)
{
    boot(false);
    const size_t empty = xPortGetFreeHeapSize();
    ck_assert_uint_gt(empty, 7500);
    ck_assert_uint_eq(xPortGetMinimumEverFreeHeapSize(), empty);
    void *block = pvPortMalloc(1000);
    ck_assert_uint_eq(xPortGetFreeHeapSize(), empty - 1008);
    vPortFree(block);
    ck_assert_uint_eq(xPortGetFreeHeapSize(), empty);
    ck_assert_uint_eq(xPortGetMinimumEverFreeHeapSize(), empty - 1008);
    xPortResetHeapMinimumEverFreeHeapSize();
    ck_assert_uint_eq(xPortGetMinimumEverFreeHeapSize(), empty);
}

#ifdef configPICKET_REGIONS_ONLY

TEST(nothing_is_served_before_the_regions_are_defined)
{
    restart(false);
    ck_assert_ptr_null(pvPortMalloc(1));
    ck_assert_int_eq(kernel.failed_assertions, 1);
}

#else

TEST(statistics_describe_the_holes)
{
    boot(false);
    const size_t empty = xPortGetFreeHeapSize();
    void *first = pvPortMalloc(24);
    ck_assert(is_in(first, ucHeap, sizeof ucHeap));
    ck_assert_ptr_nonnull(pvPortMalloc(56));
    vPortFree(first);

    HeapStats_t stats;
    vPortGetHeapStats(&stats);
    ck_assert_uint_eq(stats.xAvailableHeapSpaceInBytes, empty - 64);
    ck_assert_uint_eq(stats.xSizeOfLargestFreeBlockInBytes, empty - 96);
    ck_assert_uint_eq(stats.xSizeOfSmallestFreeBlockInBytes, 32);
    ck_assert_uint_eq(stats.xNumberOfFreeBlocks, 2);
    ck_assert_uint_eq(stats.xMinimumEverFreeBytesRemaining, empty - 96);
    ck_assert_uint_eq(stats.xNumberOfSuccessfulAllocations, 2);
    ck_assert_uint_eq(stats.xNumberOfSuccessfulFrees, 1);
}

#endif

TEST(every_region_serves_even_if_the_first_is_small)
{
    restart(false);
    vPortDefineHeapRegions(banks);
    ck_assert_uint_eq(xPortGetMinimumEverFreeHeapSize(), xPortGetFreeHeapSize());
    bool small_served = false;
    bool large_served = false;
    for (void *block; (block = pvPortMalloc(100)) != NULL;) {
        small_served |= is_in(block, small_bank, sizeof small_bank);
        large_served |= is_in(block, large_bank, sizeof large_bank);
    }
    ck_assert(small_served && large_served);
    ck_assert_int_eq(kernel.failed_assertions, 0);
}

TEST(an_unusable_region_fails_an_assertion)
{
    const HeapRegion_t twice[] = {banks[1], banks[1], {NULL, 0}};
    restart(false);
    vPortDefineHeapRegions(twice);
    ck_assert_int_eq(kernel.failed_assertions, 1);
}

TEST(a_bad_free_fails_one_assertion_and_changes_nothing)
{
    boot(false);
    char *block = pvPortMalloc(40);
    const size_t before = xPortGetFreeHeapSize();
    vPortFree(block + 1);
    ck_assert_int_eq(kernel.failed_assertions, 1);
    ck_assert_uint_eq(xPortGetFreeHeapSize(), before);
    ck_assert_ptr_null(kernel.last_free.block);
}

TEST(a_fault_names_the_tasks)
{
    static struct task producer;
    static struct task consumer;
    boot(true);
    kernel.started = 1;
    kernel.task = &producer;
    void *message = pvPortMalloc(40);
    kernel.task = &consumer;
    vPortFree(message);
    vPortFree(message);
    ck_assert_int_eq(last_fault.kind, PICKET_FAULT_DOUBLE_FREE);
    ck_assert_uint_eq(last_fault.owner, picket_freertos_owner(&producer));
#ifndef PICKET_COMPACT
    ck_assert_uint_eq(last_fault.freed_by, picket_freertos_owner(&consumer));
#endif
    ck_assert_uint_ne(last_fault.owner, last_fault.freed_by);
}

TEST(blocks_from_before_the_scheduler_have_no_owner)
{
    static struct task created_first;
    boot(true);
    kernel.task = &created_first;
    char *block = pvPortMalloc(5);
    block[5] = 0;
    vPortFree(block);
    ck_assert_int_eq(last_fault.kind, PICKET_FAULT_OVERFLOW);
    ck_assert_uint_eq(last_fault.owner, 0);
}
