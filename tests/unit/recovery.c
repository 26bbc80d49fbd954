/* What the heap does after a fault handler returns. */
#include "fixture.h"

static uint8_t *blocks[6];

static void make_blocks(picket_config config)
{
    start_with(config);
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        blocks[i] = take(units(4) - 2);
    }
}

/* Fills the heap, and none of what it hands out may touch the `size` bytes at `retired`. */
static void expect_never_reused(const uint8_t *retired, size_t size)
{
    for (uint8_t *block = NULL; (block = picket_malloc(heap, units(2))) != NULL;) {
        REQUIRE(block + units(2) <= retired || block >= retired + size);
    }
    ck_assert(is_sound());
}

TEST_ROUNDS(a_bad_call_changes_nothing, 2)
{
    static uint8_t before[HEAP_SIZE];
    make_blocks((picket_config){.quarantine_slots = (size_t)round});
    picket_free(heap, blocks[2]);
    const picket_counters counters = stats().counters;
    const uint8_t *first = blocks[0] - PICKET_HEADER_SIZE;
    const size_t length = (size_t)(arena + HEAP_SIZE - first);
    memcpy(before, first, length);

    uint8_t *const pointers[] = {blocks[2], blocks[1] + 16, blocks[5] + KIB, arena + HEAP_SIZE};
    for (size_t i = 0; i < COUNT_OF(pointers); i++) {
        picket_free(heap, pointers[i]);
        ck_assert_ptr_eq(picket_realloc(heap, pointers[i], 10), NULL);
        ck_assert_ptr_eq(picket_realloc(heap, pointers[i], 0), NULL);
        ck_assert_uint_eq(picket_usable_size(heap, pointers[i]), 0);
        ck_assert_uint_eq(take_fault_count(), 4);
    }
    ck_assert(memcmp(before, first, length) == 0);
    ck_assert(stats().counters.frees == counters.frees);
    EXPECT_LAYOUT(round == 0 ? "L4 L4 F4 L4 L4 L4 F" : "L4 L4 Q4 L4 L4 L4 F");
}

TEST_ROUNDS(a_damaged_block_is_retired_for_good, 2)
{
    make_blocks((picket_config){0});
    blocks[1][round == 0 ? (ptrdiff_t)units(4) - 2 : -1] = 0;
    ck_assert_str_eq(layout(), "L4 D4 L4 L4 L4 L4 F");
    picket_free(heap, blocks[1]);
    ck_assert_uint_eq(take_fault_count(), 1);
    picket_free(heap, blocks[0]);
    picket_free(heap, blocks[2]);
    EXPECT_LAYOUT("F4 R4 F4 L4 L4 L4 F");
    ck_assert_uint_eq(stats().counters.in_use, 3 * (units(4) - 2));
    picket_free(heap, blocks[1]);
    ck_assert_int_eq(take_fault().kind, PICKET_FAULT_DOUBLE_FREE);
    expect_never_reused(blocks[1], units(4));
}

TEST(the_owner_of_a_retired_block_may_still_use_and_free_it)
{
    make_blocks((picket_config){0});
    blocks[1][-1] = 0;
    picket_free(heap, blocks[0]);
    ck_assert_ptr_eq(take_fault().block, blocks[1]);
    ck_assert(is_filled(blocks[1], units(4) - 2));
    ck_assert_uint_eq(picket_usable_size(heap, blocks[1]), units(4) - 2);
    picket_free(heap, blocks[1]);
    EXPECT_LAYOUT("F4 R4 L4 L4 L4 L4 F");
}

TEST(realloc_moves_the_contents_out_of_a_damaged_block)
{
    make_blocks((picket_config){0});
    blocks[1][units(4) - 2] = 0;
    uint8_t *moved = picket_realloc(heap, blocks[1], units(2));
    ck_assert_int_eq(take_fault().kind, PICKET_FAULT_OVERFLOW);
    ck_assert(moved != NULL && is_filled(moved, units(2)));
    EXPECT_LAYOUT("L4 R4 L4 L4 L4 L4 L2 F");
}

TEST(of_a_damaged_hole_only_what_was_to_be_handed_out_is_retired)
{
    make_blocks((picket_config){0});
    picket_free(heap, blocks[1]);
    picket_free(heap, blocks[2]);
    blocks[1][3] = 0;
    take(units(2));
    ck_assert_int_eq(take_fault().kind, PICKET_FAULT_WRITE_AFTER_FREE);
    EXPECT_LAYOUT("L4 R2 L2 F4 L4 L4 L4 F");
    expect_never_reused(blocks[1], units(2));
}

TEST(a_block_damaged_in_quarantine_is_retired)
{
    make_blocks((picket_config){.quarantine_slots = 4});
    picket_free(heap, blocks[1]);
    picket_free(heap, blocks[2]);
    blocks[1][3] = 0;
    picket_heap_drain(heap);
    ck_assert_int_eq(take_fault().operation, PICKET_OP_DRAIN);
    EXPECT_LAYOUT("L4 R4 F4 L4 L4 L4 F");
}

/* It ends in the last block's payload, or on the first byte of its header. */
TEST_ROUNDS(an_overrun_over_several_headers_is_reported_once, 8)
{
    const int freed = 1 + round % 4;
    make_blocks((picket_config){0});
    const uint8_t *end = round < 4 ? blocks[4] + 4 : blocks[4] - PICKET_HEADER_SIZE + 1;
    memset(blocks[1], 'x', (size_t)(end - blocks[1]));
    picket_free(heap, blocks[freed]);
    const picket_fault fault = take_fault();
    EXPECT_FAULT(fault, PICKET_FAULT_OVERFLOW, blocks[1], units(4) - 2);
    for (int i = 0; i < (int)COUNT_OF(blocks); i++) {
        picket_free(heap, i == freed ? NULL : blocks[i]);
    }
    EXPECT_LAYOUT("F4 R4 R4 R4 R4 F");
}

TEST(an_overrun_into_a_hole_leaves_the_heap_serving)
{
    make_blocks((picket_config){0});
    picket_free(heap, blocks[2]);
    memset(blocks[1], 'x', units(5));
    take(units(4));
    ck_assert(take_fault_count() != 0);
    expect_never_reused(blocks[1], units(5));
}
