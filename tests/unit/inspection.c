/* The walk and the statistics. */
#include "fixture.h"

struct list {
    picket_block blocks[8];
    size_t count, limit;
};

static bool collect(const picket_block *block, void *context)
{
    struct list *list = context;
    list->blocks[list->count++] = *block;
    return list->count < list->limit;
}

TEST(the_walk_shows_who_owns_each_block)
{
    start_with((picket_config){.current_owner = name_caller, .quarantine_slots = 1});
    uint8_t *blocks[4];
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        caller = 100 + (picket_owner)i;
        blocks[i] = take(units(3) - i);
    }
    picket_free(heap, blocks[0]);
    picket_free(heap, blocks[2]);
    const picket_block expected[] = {
        {blocks[0], units(3), 3 * PICKET_GRANULE, PICKET_BLOCK_FREE, 0},
        {blocks[1], units(3) - 1, 3 * PICKET_GRANULE, PICKET_BLOCK_LIVE, 101},
        {blocks[2], units(3) - 2, 3 * PICKET_GRANULE, PICKET_BLOCK_QUARANTINED, 102},
        {blocks[3], units(3) - 3, 3 * PICKET_GRANULE, PICKET_BLOCK_LIVE, 103},
    };
    struct list list = {.limit = COUNT_OF(list.blocks)};
    ck_assert(picket_heap_walk(heap, collect, &list, NULL));
    ck_assert_uint_eq(list.count, 5);
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        ck_assert_ptr_eq(list.blocks[i].address, expected[i].address);
        ck_assert_uint_eq(list.blocks[i].size, expected[i].size);
        ck_assert_uint_eq(list.blocks[i].extent, expected[i].extent);
        ck_assert_int_eq(list.blocks[i].state, expected[i].state);
        ck_assert_uint_eq(list.blocks[i].owner, expected[i].owner);
    }
}

TEST(the_visitor_can_stop_the_walk)
{
    start();
    take(1);
    ck_assert_int_eq(picket_heap_add_region(heap, arena + HEAP_SIZE, KIB), PICKET_OK);
    for (size_t limit = 1; limit <= 3; limit++) {
        struct list list = {.limit = limit};
        ck_assert(picket_heap_walk(heap, collect, &list, NULL));
        ck_assert_uint_eq(list.count, limit);
    }
}

TEST(an_untouched_heap)
{
    start();
    const picket_stats now = stats();
    ck_assert(now.capacity + now.bookkeeping == HEAP_SIZE && now.free == now.capacity);
    ck_assert(now.regions == 1 && now.free_blocks == 1 && now.used_blocks == 0);
    ck_assert(now.largest_request == now.capacity - PICKET_HEADER_SIZE && now.fragmentation == 0);
    ck_assert(now.counters.allocations == 0 && now.counters.peak == 0);
    ck_assert(is_sound());
}

TEST(a_heap_with_no_free_byte)
{
    start();
    take_the_rest();
    const picket_stats now = stats();
    ck_assert(now.free == 0 && now.free_blocks == 0 && now.used_blocks == 1);
    ck_assert(now.largest_request == 0 && now.fragmentation == 0);
    ck_assert_uint_eq(now.overhead, PICKET_HEADER_SIZE);
    ck_assert_ptr_eq(picket_malloc(heap, 0), NULL);
    ck_assert(is_sound());
}

TEST(counters_follow_the_calls)
{
    start();
    uint8_t *first = take(100);
    uint8_t *second = picket_calloc(heap, 5, 10);
    ck_assert(picket_realloc(heap, first, 300) != first);
    picket_free(heap, second);
    ck_assert_ptr_eq(picket_malloc(heap, MIB), NULL);

    picket_counters counters;
    ck_assert(picket_heap_counters(heap, &counters));
    ck_assert(counters.allocations == 3 && counters.frees == 2 && counters.failed_calls == 1);
    ck_assert(counters.bytes_allocated == 450 && counters.bytes_freed == 150);
    ck_assert(counters.in_use == 300 && counters.peak == 350);
    ck_assert_uint_eq(counters.available, stats().free);
}

TEST(fragmentation_is_the_share_outside_the_largest_hole)
{
    start();
    uint8_t *small = take(units(10));
    take(0);
    uint8_t *large = take(units(30));
    take_the_rest();
    picket_free(heap, small);
    picket_free(heap, large);
    ck_assert_uint_eq(stats().fragmentation, 250);
    ck_assert_uint_eq(stats().largest_request, units(30));
    ck_assert_uint_eq(stats().free_blocks, 2);
}

/* The buffer is put back between the two requests, so each meets the same full quarantine. */
TEST_ROUNDS(the_largest_request_succeeds_and_one_byte_more_fails, 2)
{
    static uint8_t saved[8 * KIB];
    uint8_t *slots[32] = {0};
    start_in(arena, sizeof saved, (picket_config){.quarantine_slots = 6 * (size_t)round});
    for (int step = 0; step < 400; step++) {
        churn(slots, COUNT_OF(slots), 700);
        const size_t largest = stats().largest_request;
        memcpy(saved, arena, sizeof saved);
        REQUIRE(picket_malloc(heap, largest + 1) == NULL);
        memcpy(arena, saved, sizeof saved);
        REQUIRE(largest == 0 || picket_malloc(heap, largest) != NULL);
        memcpy(arena, saved, sizeof saved);
    }
}

TEST(inspection_steps_over_wiped_headers)
{
    uint8_t *blocks[6];
    start();
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        blocks[i] = take(units(4) - 2);
    }
    memset(blocks[1], 0, (size_t)(blocks[4] - blocks[1]) + 4);
    EXPECT_FAULT(finding(), PICKET_FAULT_OVERFLOW, blocks[1], units(4) - 2);
    ck_assert_str_eq(layout(), "L4 D4 D4 D4 D4 L4 F");

    picket_fault fault;
    struct list list = {.limit = COUNT_OF(list.blocks)};
    ck_assert(!picket_heap_walk(heap, collect, &list, &fault));
    ck_assert(fault.block == blocks[1] && fault.operation == PICKET_OP_WALK);

    picket_stats figures;
    ck_assert(!picket_heap_stats(heap, &figures, &fault));
    ck_assert(fault.block == blocks[1] && fault.operation == PICKET_OP_STATS);
    ck_assert(figures.used_blocks == 2 && figures.retired_blocks == 4);
    ck_assert_uint_eq(take_fault_count(), 0);
}

TEST(a_wiped_control_block_gives_zeros)
{
    picket_stats figures;
    start();
    take(1);
    memset(arena, 0xFF, 64);
    memset(&figures, 0xFF, sizeof figures);
    ck_assert(!picket_heap_counters(heap, &figures.counters));
    ck_assert(figures.counters.allocations == 0 && figures.counters.available == 0);
    ck_assert(!picket_heap_stats(heap, &figures, NULL));
    ck_assert(figures.capacity == 0 && figures.largest_request == 0);
}
