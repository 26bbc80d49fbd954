/* malloc, calloc, aligned_alloc, free and the size query, used correctly. */
#include "fixture.h"

TEST(blocks_are_aligned_exact_and_packed)
{
    start();
    uint8_t *expected = NULL;
    for (size_t size = 0; size <= 200; size++) {
        uint8_t *block = take(size);
        REQUIRE((uintptr_t)block % PICKET_GRANULE == 0);
        REQUIRE(expected == NULL || block == expected);
        REQUIRE(picket_usable_size(heap, block) == size);
        expected = block + ((PICKET_HEADER_SIZE + size - 1) / PICKET_GRANULE + 1) * PICKET_GRANULE;
    }
    ck_assert(PICKET_GRANULE == 8 || PICKET_GRANULE % _Alignof(max_align_t) == 0);
    ck_assert(is_sound());
}

TEST(size_zero_gives_distinct_blocks)
{
    start();
    void *blocks[] = {picket_malloc(heap, 0), picket_calloc(heap, 0, 9), picket_calloc(heap, 9, 0),
                      picket_realloc(heap, NULL, 0), picket_aligned_alloc(heap, 8, 0)};
    EXPECT_LAYOUT("L1 L1 L1 L1 L1 F");
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        picket_free(heap, blocks[i]);
    }
    EXPECT_LAYOUT("F");
}

TEST(null_is_ignored)
{
    start();
    picket_free(heap, NULL);
    ck_assert_uint_eq(picket_usable_size(heap, NULL), 0);
    ck_assert_uint_eq(stats().counters.frees, 0);
    EXPECT_LAYOUT("F");
}

TEST(calloc_zeroes_fresh_and_reused_memory)
{
    start();
    for (size_t count = 1; count < 100; count++) {
        uint8_t *block = picket_calloc(heap, count, 7);
        REQUIRE(picket_usable_size(heap, block) == count * 7 && is_all(block, count * 7, 0));
        fill(block, count * 7);
        picket_free(heap, block);
    }
    EXPECT_LAYOUT("F");
}

TEST(impossible_requests_fail_and_change_nothing)
{
    const size_t sizes[] = {HEAP_SIZE,        8 * MIB,       PICKET_REGION_MAX_SIZE,
                            SIZE_MAX / 2 + 1, SIZE_MAX - 63, SIZE_MAX - 7,
                            SIZE_MAX};
    start();
    uint8_t *block = take(units(5));
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        ck_assert_ptr_eq(picket_malloc(heap, sizes[i]), NULL);
        ck_assert_ptr_eq(picket_calloc(heap, 1, sizes[i]), NULL);
        ck_assert_ptr_eq(picket_realloc(heap, block, sizes[i]), NULL);
        ck_assert_ptr_eq(picket_aligned_alloc(heap, 64, sizes[i]), NULL);
    }
    ck_assert_ptr_eq(picket_calloc(heap, SIZE_MAX / 2 + 2, 2), NULL);
    ck_assert_uint_eq(stats().counters.failed_calls, 4 * COUNT_OF(sizes) + 1);
    ck_assert(is_filled(block, units(5)));
    EXPECT_LAYOUT("L5 F");
}

TEST(a_request_splits_a_hole_down_to_one_granule)
{
    start();
    uint8_t *block = take(units(6));
    take(units(2));
    picket_free(heap, block);
    take(units(2));
    EXPECT_LAYOUT("L2 F4 L2 F");
    take(units(3));
    EXPECT_LAYOUT("L2 L3 F1 L2 F");
    take(units(1));
    EXPECT_LAYOUT("L2 L3 L1 L2 F");
}

TEST(free_merges_on_both_sides)
{
    uint8_t *blocks[7];
    start();
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        blocks[i] = take(units(2));
    }
    picket_free(heap, blocks[1]);
    EXPECT_LAYOUT("L2 F2 L2 L2 L2 L2 L2 F");
    picket_free(heap, blocks[2]);
    EXPECT_LAYOUT("L2 F4 L2 L2 L2 L2 F");
    picket_free(heap, blocks[0]);
    EXPECT_LAYOUT("F6 L2 L2 L2 L2 F");
    picket_free(heap, blocks[4]);
    picket_free(heap, blocks[3]);
    EXPECT_LAYOUT("F10 L2 L2 F");
    picket_free(heap, blocks[6]);
    EXPECT_LAYOUT("F10 L2 F");
    picket_free(heap, blocks[5]);
    EXPECT_LAYOUT("F");
}

TEST(holes_that_span_many_bitmap_words_merge)
{
    start();
    uint8_t *left = take(units(1500));
    uint8_t *middle = take(units(300));
    uint8_t *right = take(units(1100));
    take(units(2));
    picket_free(heap, left);
    picket_free(heap, right);
    EXPECT_LAYOUT("F1500 L300 F1100 L2 F");
    picket_free(heap, middle);
    EXPECT_LAYOUT("F2900 L2 F");
}

TEST(aligned_alloc_aligns_and_gives_the_gap_back)
{
    start();
    for (size_t alignment = 1; alignment <= 16 * KIB; alignment *= 2) {
        take(alignment % 100);
        const picket_stats before = stats();
        uint8_t *block = picket_aligned_alloc(heap, alignment, units(3));
        REQUIRE(block != NULL && (uintptr_t)block % alignment == 0);
        fill(block, units(3));
        REQUIRE(is_sound() && stats().free == before.free - 3 * PICKET_GRANULE);
        picket_free(heap, block);
        REQUIRE(is_sound() && stats().free_blocks == before.free_blocks);
    }
}

TEST(aligned_alloc_refuses_what_is_no_power_of_two)
{
    const size_t alignments[] = {0, 3, 24, 48, 4097, SIZE_MAX, SIZE_MAX / 2 + 1};
    start();
    for (size_t i = 0; i < COUNT_OF(alignments); i++) {
        ck_assert_ptr_eq(picket_aligned_alloc(heap, alignments[i], 8), NULL);
    }
    EXPECT_LAYOUT("F");
}

TEST(aligned_alloc_needs_size_plus_alignment_less_a_granule)
{
    start();
    uint8_t *too_small = take(units(2 + 8 - 2));
    take(0);
    uint8_t *enough = take(units(2 + 8 - 1));
    take_the_rest();
    picket_free(heap, too_small);
    ck_assert_ptr_eq(picket_aligned_alloc(heap, 8 * PICKET_GRANULE, units(2)), NULL);
    picket_free(heap, enough);
    uint8_t *block = picket_aligned_alloc(heap, 8 * PICKET_GRANULE, units(2));
    ck_assert(block >= enough && block < enough + 8 * PICKET_GRANULE);
    ck_assert(is_sound());
}

TEST_ROUNDS(a_correct_program_sees_no_fault, 4)
{
    uint8_t *slots[64] = {0};
    start_in(arena + 8 * KIB, 8 * KIB,
             (picket_config){.policy = (picket_policy)round, .quarantine_slots = round % 2 * 8U});
    ck_assert_int_eq(picket_heap_add_region(heap, arena + 3, 5 * KIB), PICKET_OK);
    for (int step = 0; step < 1500; step++) {
        churn(slots, COUNT_OF(slots), 1500);
        REQUIRE(is_sound());
    }
    ck_assert(stats().counters.failed_calls != 0);
    for (size_t i = 0; i < COUNT_OF(slots); i++) {
        picket_free(heap, slots[i]);
    }
    picket_heap_drain(heap);
    ck_assert(is_sound() && stats().free == stats().capacity && stats().free_blocks == 2);
}
