/* Which memory is checked: heaps and regions that come and go. */
#include "fixture.h"

#define QUARTER (MEMORY_SIZE / 4)

static picket_heap *another_heap(void *buffer, size_t size)
{
    const picket_config config = {.on_fault = count_fault};
    picket_heap *made = NULL;
    ck_assert_int_eq(picket_heap_init(&made, buffer, size, &config), PICKET_OK);
    return made;
}

TEST(a_region_is_checked_from_its_first_byte_to_its_last_until_the_heap_ends)
{
    uint8_t *region = memory + 2 * QUARTER + 1;
    start(QUARTER, (picket_config){0});
    ck_assert_uint_eq(load(region), 0);
    ck_assert_int_eq(picket_heap_add_region(heap, region, QUARTER), PICKET_OK);
    ck_assert_uint_eq(load(region - 1) + load(region + QUARTER), 0);
    ck_assert_uint_eq(load(region) + load(region + QUARTER - 1), 2);
    picket_heap_destroy(heap);
    ck_assert_uint_eq(load(region) + load(memory), 0);
}

TEST(a_heap_in_a_block_of_another_is_checked_and_so_is_the_other)
{
    start(MEMORY_SIZE, (picket_config){0});
    uint8_t *outer = picket_malloc(heap, 1500);
    picket_heap *nested = another_heap(outer, 1500);
    uint8_t *inner = picket_malloc(nested, 9);
    ck_assert_uint_eq(store(inner + 8), 0);
    ck_assert_uint_eq(store(inner + 9), 1);
    ck_assert_uint_eq(store(outer + 1500), 1);
    picket_heap_destroy(nested);
    ck_assert_uint_eq(store(inner + 9), 0);
}

TEST(a_heap_that_is_made_over_another_ends_it)
{
    start(MEMORY_SIZE, (picket_config){0});
    for (size_t shift = 0; shift < 40; shift++) {
        heap = another_heap(memory + shift, 2 * QUARTER);
        ck_assert_uint_eq(store(picket_malloc(heap, 1)) + store(memory + 3 * QUARTER), 0);
        ck_assert_uint_eq(load(memory + shift), 1);
    }
}

TEST(a_ninth_region_is_counted_as_left_out)
{
    static uint8_t more[2][PICKET_REGION_MIN_SIZE];
    const size_t left_out = picket_access_regions_left_out();
    start(QUARTER, (picket_config){0});
    for (size_t at = QUARTER; at < MEMORY_SIZE; at += sizeof *more) {
        ck_assert_int_eq(picket_heap_add_region(heap, memory + at, sizeof *more), PICKET_OK);
    }
    ck_assert_int_eq(picket_heap_add_region(heap, more[0], sizeof *more), PICKET_OK);
    ck_assert_uint_eq(picket_access_regions_left_out(), left_out);
    ck_assert_int_eq(picket_heap_add_region(heap, more[1], sizeof *more), PICKET_OK);
    ck_assert_uint_eq(picket_access_regions_left_out(), left_out + 1);
    ck_assert_uint_eq(load(more[0]), 1);
    ck_assert_uint_eq(load(more[1]), 0);
}

static PICKET_UNCHECKED void fill_unchecked(volatile uint8_t *place, size_t size, uint8_t byte)
{
    while (size-- > 0) {
        *place++ = byte;
    }
}

TEST_ROUNDS(a_heap_that_unchecked_code_wrote_over_is_counted_and_not_trusted, 3)
{
    start(MEMORY_SIZE, (picket_config){0});
    fill_unchecked(memory, MEMORY_SIZE, (uint8_t)(round * 0x7F));
    const size_t unchecked = picket_access_unchecked();
    for (size_t at = 0; at < MEMORY_SIZE; at++) {
        REQUIRE(load(memory + at) == 0);
    }
    ck_assert_uint_eq(picket_access_unchecked(), unchecked + MEMORY_SIZE);
}
