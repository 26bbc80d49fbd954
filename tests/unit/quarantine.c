/* The queue of freed blocks, and its budgets. */
#include "fixture.h"

static uint8_t *blocks[5];

static void make_blocks(picket_config config)
{
    start_with(config);
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        blocks[i] = take(units(2));
    }
}

TEST(a_waiting_block_is_not_reused)
{
    make_blocks((picket_config){.quarantine_slots = 2});
    picket_free(heap, blocks[0]);
    take(units(2));
    EXPECT_LAYOUT("Q2 L2 L2 L2 L2 L2 F");
}

TEST(the_oldest_leaves_when_slots_run_out)
{
    make_blocks((picket_config){.quarantine_slots = 2});
    picket_free(heap, blocks[3]);
    picket_free(heap, blocks[0]);
    EXPECT_LAYOUT("Q2 L2 L2 Q2 L2 F");
    picket_free(heap, blocks[2]);
    EXPECT_LAYOUT("Q2 L2 Q2 F2 L2 F");
    picket_free(heap, blocks[1]);
    EXPECT_LAYOUT("F2 Q2 Q2 F2 L2 F");
    picket_free(heap, blocks[4]);
    EXPECT_LAYOUT("F2 Q2 F4 Q2 F");
}

TEST(the_oldest_leave_when_bytes_run_out)
{
    make_blocks((picket_config){.quarantine_slots = 9, .quarantine_bytes = 6 * PICKET_GRANULE});
    uint8_t *larger = take(units(4));
    for (size_t i = 0; i < 3; i++) {
        picket_free(heap, blocks[i]);
    }
    EXPECT_LAYOUT("Q2 Q2 Q2 L2 L2 L4 F");
    picket_free(heap, larger);
    EXPECT_LAYOUT("F4 Q2 L2 L2 Q4 F");
}

TEST(a_block_over_the_budget_passes_the_queue_by)
{
    make_blocks((picket_config){.quarantine_bytes = 6 * PICKET_GRANULE});
    picket_free(heap, blocks[0]);
    picket_free(heap, take(units(7)));
    EXPECT_LAYOUT("Q2 L2 L2 L2 L2 F");
}

TEST(bytes_alone_give_a_slot_for_each_256)
{
    make_blocks((picket_config){.quarantine_bytes = 3 * 256});
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        picket_free(heap, blocks[i]);
    }
    EXPECT_LAYOUT("F4 Q2 Q2 Q2 F");
}

TEST(drain_releases_every_block)
{
    make_blocks((picket_config){.quarantine_slots = 8});
    picket_free(heap, blocks[1]);
    picket_free(heap, blocks[2]);
    picket_heap_drain(heap);
    EXPECT_LAYOUT("L2 F4 L2 L2 F");
}

TEST_ROUNDS(it_drains_before_an_allocation_fails, 2)
{
    start_with((picket_config){.quarantine_slots = 8});
    picket_free(heap, take(stats().largest_request));
    ck_assert_uint_eq(stats().free, 0);
    ck_assert((round == 0 ? picket_malloc(heap, 1) : picket_aligned_alloc(heap, 256, 1)) != NULL);
    ck_assert_uint_eq(stats().counters.failed_calls, 0);
    ck_assert(is_sound());
}

TEST(a_report_names_who_allocated_and_who_freed)
{
    start_with((picket_config){.quarantine_slots = 1, .current_owner = name_caller});
    caller = 11;
    uint8_t *block = take(30);
    caller = 22;
    picket_free(heap, block);
    caller = 33;
    picket_free(heap, block);
    const picket_fault double_free = take_fault();
    EXPECT_FAULT(double_free, PICKET_FAULT_DOUBLE_FREE, block, 0);
    ck_assert(double_free.size == 30 && double_free.owner == 11 && double_free.freed_by == 22);

    block[7] = 0;
    picket_free(heap, take(1));
    const picket_fault write = take_fault();
    EXPECT_FAULT(write, PICKET_FAULT_WRITE_AFTER_FREE, block, 7);
    ck_assert(write.size == 30 && write.owner == 11 && write.freed_by == 22);
    ck_assert(is_sound());
}
