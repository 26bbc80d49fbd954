/* The public structures and enumerations as they were released. A program that was compiled then
 * must find each field and value where it was. Only picket_config may grow, at its end. */
#include "support/suite.h"

#include <picket/malloc.h>

#define SAME_FIELD(name, field)                                                                    \
    ck_assert(offsetof(picket_##name, field) == offsetof(struct name##_then, field) &&             \
              sizeof(((picket_##name *)NULL)->field) ==                                            \
                  sizeof(((struct name##_then *)NULL)->field))
#define SAME_SIZE(name) ck_assert_uint_eq(sizeof(picket_##name), sizeof(struct name##_then))

#define COUNTS_FROM_0(...) counts_from_0((const int[]){__VA_ARGS__, -1})

static bool counts_from_0(const int *values)
{
    for (int i = 0; values[i] != -1; i++) {
        if (values[i] != i) {
            return false;
        }
    }
    return true;
}

TEST(enumerations_keep_their_values)
{
    ck_assert(COUNTS_FROM_0(
        PICKET_FAULT_NONE, PICKET_FAULT_DOUBLE_FREE, PICKET_FAULT_USE_OF_FREED,
        PICKET_FAULT_OUTSIDE_HEAP, PICKET_FAULT_INTERIOR_POINTER, PICKET_FAULT_WILD_POINTER,
        PICKET_FAULT_DAMAGED_HEADER, PICKET_FAULT_OVERFLOW, PICKET_FAULT_WRITE_AFTER_FREE,
        PICKET_FAULT_DAMAGED_INDEX, PICKET_FAULT_DAMAGED_CONTROL, PICKET_FAULT_WRONG_SIZE,
        PICKET_FAULT_MISMATCHED_FREE, PICKET_FAULT_READ_OUT_OF_BOUNDS, PICKET_FAULT_READ_AFTER_FREE,
        PICKET_FAULT_OVERLAP));
    ck_assert(COUNTS_FROM_0(PICKET_OP_MALLOC, PICKET_OP_CALLOC, PICKET_OP_REALLOC,
                            PICKET_OP_ALIGNED_ALLOC, PICKET_OP_FREE, PICKET_OP_USABLE_SIZE,
                            PICKET_OP_ADD_REGION, PICKET_OP_DRAIN, PICKET_OP_VERIFY, PICKET_OP_WALK,
                            PICKET_OP_STATS, PICKET_OP_SET_POLICY, PICKET_OP_NEW, PICKET_OP_DELETE,
                            PICKET_OP_ACCESS, PICKET_OP_EXIT, PICKET_OP_CHECK_ACCESS,
                            PICKET_OP_INSTRUCTION));
    ck_assert(COUNTS_FROM_0(PICKET_PART_NONE, PICKET_PART_CONTROL, PICKET_PART_REGION,
                            PICKET_PART_COUNTERS, PICKET_PART_BITMAP, PICKET_PART_TREE,
                            PICKET_PART_QUARANTINE));
    ck_assert(COUNTS_FROM_0(PICKET_OK, PICKET_ERROR_NULL, PICKET_ERROR_TOO_SMALL,
                            PICKET_ERROR_TOO_LARGE, PICKET_ERROR_OVERLAP, PICKET_ERROR_CONFIG,
                            PICKET_ERROR_DAMAGED));
    ck_assert(COUNTS_FROM_0(PICKET_FIRST_FIT, PICKET_BEST_FIT, PICKET_WORST_FIT, PICKET_NEXT_FIT));
    ck_assert(COUNTS_FROM_0(PICKET_VERIFY_MORE, PICKET_VERIFY_SOUND, PICKET_VERIFY_FAULT));
    ck_assert(COUNTS_FROM_0(PICKET_BLOCK_FREE, PICKET_BLOCK_LIVE, PICKET_BLOCK_QUARANTINED,
                            PICKET_BLOCK_RETIRED, PICKET_BLOCK_DAMAGED));
}

struct fault_then {
    picket_fault_kind kind;
    picket_operation operation;
    const void *pointer;
    const void *block;
    size_t size;
    ptrdiff_t offset;
    uint32_t owner;
    uint32_t freed_by;
    const void *neighbour;
    picket_part part;
};

TEST(picket_fault_keeps_its_layout)
{
    SAME_FIELD(fault, kind);
    SAME_FIELD(fault, operation);
    SAME_FIELD(fault, pointer);
    SAME_FIELD(fault, block);
    SAME_FIELD(fault, size);
    SAME_FIELD(fault, offset);
    SAME_FIELD(fault, owner);
    SAME_FIELD(fault, freed_by);
    SAME_FIELD(fault, neighbour);
    SAME_FIELD(fault, part);
    SAME_SIZE(fault);
}

struct event_then {
    picket_operation operation;
    const void *old_block;
    const void *new_block;
    size_t size;
    uint32_t owner;
};

TEST(picket_event_keeps_its_layout)
{
    SAME_FIELD(event, operation);
    SAME_FIELD(event, old_block);
    SAME_FIELD(event, new_block);
    SAME_FIELD(event, size);
    SAME_FIELD(event, owner);
    SAME_SIZE(event);
}

struct config_then {
    picket_policy policy;
    uint32_t key;
    size_t quarantine_bytes;
    size_t quarantine_slots;
    void *context;
    void (*on_fault)(const picket_fault *fault, void *context);
    void (*lock)(void *context);
    void (*unlock)(void *context);
    bool (*out_of_memory)(picket_heap *heap, size_t region_size, void *context);
    picket_owner (*current_owner)(void *context);
    void (*on_event)(const picket_event *event, void *context);
    bool portable;
};

TEST(picket_config_keeps_its_layout)
{
    SAME_FIELD(config, policy);
    SAME_FIELD(config, key);
    SAME_FIELD(config, quarantine_bytes);
    SAME_FIELD(config, quarantine_slots);
    SAME_FIELD(config, context);
    SAME_FIELD(config, on_fault);
    SAME_FIELD(config, lock);
    SAME_FIELD(config, unlock);
    SAME_FIELD(config, out_of_memory);
    SAME_FIELD(config, current_owner);
    SAME_FIELD(config, on_event);
    SAME_FIELD(config, portable);
}

struct verify_cursor_then {
    unsigned stage;
    uintptr_t region;
    uint32_t position, block;
    uint32_t changes;
    size_t parity, live_blocks, live_bytes, occupied, waiting_bytes;
    uintptr_t waiting_sum;
};

TEST(picket_verify_cursor_keeps_its_layout)
{
    SAME_FIELD(verify_cursor, stage);
    SAME_FIELD(verify_cursor, region);
    SAME_FIELD(verify_cursor, position);
    SAME_FIELD(verify_cursor, block);
    SAME_FIELD(verify_cursor, changes);
    SAME_FIELD(verify_cursor, parity);
    SAME_FIELD(verify_cursor, live_blocks);
    SAME_FIELD(verify_cursor, live_bytes);
    SAME_FIELD(verify_cursor, occupied);
    SAME_FIELD(verify_cursor, waiting_bytes);
    SAME_FIELD(verify_cursor, waiting_sum);
    SAME_SIZE(verify_cursor);
}

struct block_then {
    const void *address;
    size_t size;
    size_t extent;
    picket_block_state state;
    uint32_t owner;
};

TEST(picket_block_keeps_its_layout)
{
    SAME_FIELD(block, address);
    SAME_FIELD(block, size);
    SAME_FIELD(block, extent);
    SAME_FIELD(block, state);
    SAME_FIELD(block, owner);
    SAME_SIZE(block);
}

struct counters_then {
    uint64_t allocations, frees;
    uint64_t bytes_allocated, bytes_freed;
    size_t failed_calls;
    size_t in_use, peak;
    size_t available;
};

TEST(picket_counters_keeps_its_layout)
{
    SAME_FIELD(counters, allocations);
    SAME_FIELD(counters, frees);
    SAME_FIELD(counters, bytes_allocated);
    SAME_FIELD(counters, bytes_freed);
    SAME_FIELD(counters, failed_calls);
    SAME_FIELD(counters, in_use);
    SAME_FIELD(counters, peak);
    SAME_FIELD(counters, available);
    SAME_SIZE(counters);
}

struct stats_then {
    struct counters_then counters;
    size_t capacity;
    size_t requested;
    size_t overhead;
    size_t quarantined;
    size_t retired;
    size_t free;
    size_t bookkeeping;
    size_t regions;
    size_t used_blocks, free_blocks, quarantined_blocks, retired_blocks;
    size_t largest_request;
    unsigned fragmentation;
};

TEST(picket_stats_keeps_its_layout)
{
    SAME_FIELD(stats, counters);
    SAME_FIELD(stats, capacity);
    SAME_FIELD(stats, requested);
    SAME_FIELD(stats, overhead);
    SAME_FIELD(stats, quarantined);
    SAME_FIELD(stats, retired);
    SAME_FIELD(stats, free);
    SAME_FIELD(stats, bookkeeping);
    SAME_FIELD(stats, regions);
    SAME_FIELD(stats, used_blocks);
    SAME_FIELD(stats, free_blocks);
    SAME_FIELD(stats, quarantined_blocks);
    SAME_FIELD(stats, retired_blocks);
    SAME_FIELD(stats, largest_request);
    SAME_FIELD(stats, fragmentation);
    SAME_SIZE(stats);
}

struct usage_then {
    uint64_t allocations, frees;
    uint64_t bytes_allocated, bytes_freed;
    size_t failed_calls;
    size_t used_blocks, in_use;
    size_t paged_blocks, paged_in_use;
    size_t paged_bytes;
    size_t pool_bytes;
    size_t pool_resident;
    size_t pool_occupied;
    size_t held_blocks;
    size_t threads, arenas;
    size_t faults;
    size_t reserved[8];
};

TEST(picket_usage_keeps_its_layout)
{
    SAME_FIELD(usage, allocations);
    SAME_FIELD(usage, frees);
    SAME_FIELD(usage, bytes_allocated);
    SAME_FIELD(usage, bytes_freed);
    SAME_FIELD(usage, failed_calls);
    SAME_FIELD(usage, used_blocks);
    SAME_FIELD(usage, in_use);
    SAME_FIELD(usage, paged_blocks);
    SAME_FIELD(usage, paged_in_use);
    SAME_FIELD(usage, paged_bytes);
    SAME_FIELD(usage, pool_bytes);
    SAME_FIELD(usage, pool_resident);
    SAME_FIELD(usage, pool_occupied);
    SAME_FIELD(usage, held_blocks);
    SAME_FIELD(usage, threads);
    SAME_FIELD(usage, arenas);
    SAME_FIELD(usage, faults);
    SAME_FIELD(usage, reserved);
    SAME_SIZE(usage);
}
