/* Each way in which realloc can go. */
#include "fixture.h"

static uint8_t *left, *block, *right;

/* Three blocks of 4 granules, and one of 2 after them. */
static void make_row(picket_config config)
{
    start_with(config);
    left = take(units(4));
    block = take(units(4));
    right = take(units(4));
    take(units(2));
}

static void expect_resize(size_t size, const uint8_t *expected)
{
    ck_assert_ptr_eq(picket_realloc(heap, block, size), expected);
    ck_assert_uint_eq(picket_usable_size(heap, expected), size);
    ck_assert(is_filled(expected, size < units(4) ? size : units(4)));
    ck_assert(is_sound());
}

TEST(null_allocates_and_size_zero_frees)
{
    start();
    block = picket_realloc(heap, NULL, units(3));
    EXPECT_LAYOUT("L3 F");
    ck_assert_ptr_eq(picket_realloc(heap, block, 0), NULL);
    EXPECT_LAYOUT("F");
    ck_assert_uint_eq(stats().counters.failed_calls, 0);
}

TEST(shrinks_in_place)
{
    make_row((picket_config){0});
    expect_resize(units(4) - 1, block);
    EXPECT_LAYOUT("L4 L4 L4 L2 F");
    expect_resize(units(3), block);
    EXPECT_LAYOUT("L4 L3 F1 L4 L2 F");
    expect_resize(units(2), block);
    EXPECT_LAYOUT("L4 L2 F2 L4 L2 F");
}

TEST(grows_into_the_next_hole)
{
    make_row((picket_config){0});
    picket_free(heap, right);
    expect_resize(units(5), block);
    EXPECT_LAYOUT("L4 L5 F3 L2 F");
    expect_resize(units(8), block);
    EXPECT_LAYOUT("L4 L8 L2 F");
}

TEST(grows_to_the_end_of_its_region)
{
    start();
    const size_t all = stats().largest_request;
    block = take(units(4));
    expect_resize(all, block);
}

TEST(moves_rather_than_slides_while_a_hole_fits)
{
    make_row((picket_config){0});
    picket_free(heap, left);
    expect_resize(units(5), right + 6 * PICKET_GRANULE);
    EXPECT_LAYOUT("F8 L4 L2 L5 F");
}

TEST(moves_to_another_region)
{
    make_row((picket_config){0});
    take_the_rest();
    ck_assert_int_eq(picket_heap_add_region(heap, arena + HEAP_SIZE, 4 * KIB), PICKET_OK);
    uint8_t *moved = picket_realloc(heap, block, KIB);
    ck_assert(moved > arena + HEAP_SIZE && is_filled(moved, units(4)) && is_sound());
}

/* From needing one granule of the hole before it, to needing both holes whole. */
TEST_ROUNDS(slides_down_before_it_fails, 8)
{
    const size_t granules = 5 + (size_t)round;
    make_row((picket_config){0});
    take_the_rest();
    picket_free(heap, left);
    if (granules > 8) {
        picket_free(heap, right);
    }
    expect_resize(units(granules), left);
    ck_assert_uint_eq(stats().free, ((granules > 8 ? 12 : 8) - granules) * PICKET_GRANULE);
}

TEST(slides_over_its_own_contents)
{
    start();
    left = take(units(1));
    block = take(units(100));
    take_the_rest();
    picket_free(heap, left);
    ck_assert_ptr_eq(picket_realloc(heap, block, units(101)), left);
    ck_assert(is_filled(left, units(100)) && is_sound());
}

TEST(failure_leaves_the_block_as_it_was)
{
    make_row((picket_config){0});
    take_the_rest();
    picket_free(heap, left);
    picket_free(heap, right);
    ck_assert_ptr_eq(picket_realloc(heap, block, units(12) + 1), NULL);
    ck_assert_uint_eq(picket_usable_size(heap, block), units(4));
    ck_assert_uint_eq(stats().counters.failed_calls, 1);
    ck_assert(is_filled(block, units(4)) && is_sound());
}

TEST(drains_the_quarantine_to_stay_in_place)
{
    make_row((picket_config){.quarantine_slots = 4});
    take_the_rest();
    picket_free(heap, left);
    picket_free(heap, right);
    expect_resize(units(8), block);
}

TEST(the_canary_follows_the_new_size)
{
    make_row((picket_config){0});
    expect_resize(units(4) - 3, block);
    block[units(4) - 3] = 0;
    EXPECT_FAULT(finding(), PICKET_FAULT_OVERFLOW, block, units(4) - 3);
}

TEST(the_old_address_is_freed_by_a_move)
{
    make_row((picket_config){0});
    ck_assert(picket_realloc(heap, block, KIB) != block);
    block[1] = 0;
    EXPECT_FAULT(finding(), PICKET_FAULT_WRITE_AFTER_FREE, block, 1);
}
