/* The FreeRTOS adapter, built once as heap_4 and once as heap_5. */
#include "support/suite.h"
#include "task.h"

#include <picket/freertos.h>

#include <string.h>

static uint8_t small_bank[PICKET_REGION_MIN_SIZE], large_bank[8192];
static const HeapRegion_t banks[] = {
    {small_bank, sizeof small_bank}, {large_bank, sizeof large_bank}, {NULL, 0}};

#if configAPPLICATION_ALLOCATED_HEAP == 1
uint8_t ucHeap[configTOTAL_HEAP_SIZE];
#endif

static picket_fault last_fault;
static bool keeps_faults;
static void (*configure_more)(picket_config *config);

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
    if (configure_more != NULL) {
        configure_more(config);
    }
}

static void restart(bool with_handler)
{
    ck_assert_int_eq(kernel.suspensions, 0);
    kernel = (struct kernel){0};
    keeps_faults = with_handler;
    configure_more = NULL;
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

TEST(a_bad_free_changes_nothing)
{
    boot(true);
    char *block = pvPortMalloc(40);
    const size_t before = xPortGetFreeHeapSize();
    vPortFree(block + 1);
    ck_assert_int_eq(last_fault.kind, PICKET_FAULT_INTERIOR_POINTER);
    ck_assert_int_eq(last_fault.operation, PICKET_OP_FREE);
    ck_assert_uint_eq(xPortGetFreeHeapSize(), before);
    ck_assert_ptr_null(kernel.last_free.block);

    picket_callers callers;
    ck_assert(!picket_freertos_callers(&last_fault, &callers));
    ck_assert_ptr_null(callers.allocated.site);
}

TEST(a_damaged_control_block_ends_service)
{
    boot(true);
    ck_assert_ptr_nonnull(pvPortMalloc(40));
    memset(picket_freertos_heap(), 0x41, 4);
    ck_assert_ptr_null(pvPortMalloc(40));
    ck_assert_int_eq(last_fault.kind, PICKET_FAULT_DAMAGED_CONTROL);
    ck_assert_uint_eq(xPortGetFreeHeapSize(), 0);
}

static void boot_with(void (*more)(picket_config *config))
{
    restart(false);
    configure_more = more;
    vPortDefineHeapRegions(banks);
    kernel.started = 1;
}

static int own_lock_depth, calls_under_own_lock;

static void take_own_lock(void *context)
{
    ++*(int *)context;
}

static void drop_own_lock(void *context)
{
    --*(int *)context;
}

static picket_owner own_owner(void *context)
{
    calls_under_own_lock += *(int *)context == 1;
    return 77;
}

static void use_own_hooks(picket_config *config)
{
    config->lock = take_own_lock;
    config->unlock = drop_own_lock;
    config->current_owner = own_owner;
    config->context = &own_lock_depth;
}

TEST(the_programs_own_hooks_are_used)
{
    picket_block found;
    boot_with(use_own_hooks);
    calls_under_own_lock = 0;
    void *block = pvPortMalloc(40);
    ck_assert(picket_heap_find(picket_freertos_heap(), block, &found));
    ck_assert_uint_eq(found.owner, 77);
    vPortFree(block);
    ck_assert_int_eq(calls_under_own_lock, 2);
    ck_assert_int_eq(own_lock_depth, 0);
}

#ifndef PICKET_COMPACT

static picket_event last_event;

static void keep_event(const picket_event *event, void *context)
{
    (void)context;
    last_event = *event;
}

static bool add_spare_bank(picket_heap *heap, size_t size, void *context)
{
    static uint8_t spare[32768];
    (void)context;
    ck_assert_int_eq(kernel.suspensions, 0);
    return size <= sizeof spare && picket_heap_add_region(heap, spare, sizeof spare) == PICKET_OK;
}

static void use_other_hooks(picket_config *config)
{
    config->on_event = keep_event;
    config->out_of_memory = add_spare_bank;
}

TEST(the_heap_can_grow_and_tell_of_its_calls)
{
    picket_counters counters;
    boot_with(use_other_hooks);
    void *block = pvPortMalloc(20000);
    ck_assert_ptr_nonnull(block);
    ck_assert_ptr_eq(last_event.new_block, block);
    ck_assert(picket_heap_counters(picket_freertos_heap(), &counters));
    ck_assert_uint_eq(xPortGetFreeHeapSize(), counters.available);
    vPortFree(block);
    ck_assert_int_eq(last_event.operation, PICKET_OP_FREE);
    ck_assert_int_eq(kernel.failed_assertions, 0);
}

#endif

#ifdef configENABLE_HEAP_PROTECTOR

static uint32_t key_seen;

void vApplicationGetRandomHeapCanary(portPOINTER_SIZE_TYPE *canary)
{
    *canary = 0xC0FFEE11U;
}

static void note_key(picket_config *config)
{
    key_seen = config->key;
}

TEST(the_protectors_canary_is_the_key)
{
    boot_with(note_key);
    ck_assert_uint_eq(key_seen, 0xC0FFEE11U);
}

#endif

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
