/* Mistakes in the core that the fuzzers found, each cut down to a few calls. */
#include "fixture.h"

static uint8_t *blocks[5];

static void make_row(picket_config config)
{
    start_with(config);
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        blocks[i] = take(units(4));
    }
}

static void wipe_header(uint8_t *block)
{
    memset(block - PICKET_HEADER_SIZE, 'x', PICKET_HEADER_SIZE);
}

TEST(an_underrun_that_ends_inside_an_earlier_header_is_reported_once)
{
    make_row((picket_config){0});
    memset(blocks[1] - 4, 'x', (size_t)(blocks[3] - blocks[1]) + 4);
    picket_free(heap, blocks[3]);
    ck_assert_int_eq(take_fault().kind, PICKET_FAULT_DAMAGED_HEADER);
    EXPECT_LAYOUT("L4 R4 R4 R4 L4 F");
}

TEST(neighbours_that_each_underflow_by_a_byte_are_each_reported)
{
    make_row((picket_config){0});
    blocks[1][-1] = blocks[2][-1] = blocks[3][-1] = 0;
    picket_free(heap, blocks[3]);
    EXPECT_FAULT(take_fault(), PICKET_FAULT_DAMAGED_HEADER, blocks[3], -1);
    picket_free(heap, blocks[0]);
    EXPECT_FAULT(take_fault(), PICKET_FAULT_DAMAGED_HEADER, blocks[1], -1);
    picket_free(heap, blocks[2]);
    EXPECT_FAULT(take_fault(), PICKET_FAULT_DAMAGED_HEADER, blocks[2], -1);
    EXPECT_LAYOUT("F4 R4 R4 R4 L4 F");
}

TEST(a_retired_block_that_loses_its_header_is_not_counted_out_again)
{
    make_row((picket_config){0});
    blocks[0][-1] = 0;
    picket_usable_size(heap, blocks[0]);
    wipe_header(blocks[0]);
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        picket_free(heap, blocks[i]);
    }
    ck_assert_uint_eq(take_fault_count(), 2);
    EXPECT_LAYOUT("R4 F");
    ck_assert_uint_eq(stats().counters.in_use, 0);
}

TEST(a_block_retired_in_quarantine_that_loses_its_header_is_not_counted_out_again)
{
    make_row((picket_config){.quarantine_slots = 4});
    picket_free(heap, blocks[1]);
    blocks[1][-1] = 0;
    picket_free(heap, blocks[0]);
    wipe_header(blocks[1]);
    picket_heap_drain(heap);
    ck_assert_uint_eq(take_fault_count(), 2);
    EXPECT_LAYOUT("F4 R4 L4 L4 L4 F");
}
