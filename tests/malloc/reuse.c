/* Medium blocks: their time in the quarantine, and then in the medium cache. */
#include "footprint.h"

#define WINDOW (256 * KIB)

static const size_t sizes[] = {1033, 5000, 100000};

static size_t extent_of(size_t size)
{
    return (size + 8 + 15) / 16 * 16;
}

/* A freed block whose window has just ended. */
static void *racked(size_t size)
{
    size_t count = WINDOW / (64 * KIB);
    void *block = opaque(malloc(size));
    void *later = allocate_chain(64 * KIB - 8, &count);
    free(opaque(block));
    free_chain(later);
    return block;
}

TEST_ROUNDS(a_block_comes_back_when_its_window_ends_and_no_sooner, COUNT_OF(sizes))
{
    const size_t waiting = WINDOW / extent_of(sizes[round]);
    void *served[800];
    for (size_t i = 0; i < COUNT_OF(served); i++) {
        served[i] = malloc(sizes[round]);
        for (size_t age = 1; age <= waiting && age <= i; age++) {
            REQUIRE(served[i] != served[i - age]);
        }
        REQUIRE(i <= waiting || served[i] == served[i - waiting - 1]);
        free(opaque(served[i]));
    }
    ASSERT_SOUND();
}

TEST_ROUNDS(only_a_request_of_its_extent_takes_it, COUNT_OF(sizes))
{
    const size_t capacity = extent_of(sizes[round]) - 8;
    const void *block = racked(sizes[round]);
    REQUIRE(malloc(capacity + 1) != block && malloc(capacity - 16) != block);
    void *again = calloc(1, capacity - 15);
    ck_assert_ptr_eq(again, block);
    ck_assert(is_filled(again, capacity - 15, 0));
    ck_assert_uint_eq(malloc_usable_size(again), capacity - 15);
    ASSERT_SOUND();
}

TEST(a_full_cache_trims_a_block_that_is_a_little_longer)
{
    size_t count = 200;
    free_chain(allocate_chain(5000, &count));
    const size_t held = usage_now().held_blocks;
    char *block = calloc(1, 4900);
    REQUIRE(usage_now().held_blocks == held - 1);
    ck_assert(is_filled(block, 4900, 0) && malloc_usable_size(block) == 4900);
    ASSERT_SOUND();
}

TEST(a_small_aligned_request_takes_an_aligned_block_from_its_bin)
{
    for (int i = 0; i < 1000; i++) {
        free(opaque(aligned_alloc(256, 700)));
    }
    const size_t occupied = usage_now().pool_occupied;
    const void *block = aligned_alloc(256, 700);
    REQUIRE(usage_now().pool_occupied == occupied);
    ck_assert_uint_eq((uintptr_t)block % 256, 0);
    ASSERT_SOUND();
}

TEST(an_aligned_request_does_not_take_it)
{
    for (int i = 0; i < 3; i++) {
        (void)racked(5000);
        ck_assert_uint_eq((uintptr_t)opaque(memalign(4096, 5000)) % 4096, 0);
    }
}

TEST(a_request_that_now_counts_as_large_does_not_take_it)
{
    const void *block = racked(5000);
    const size_t paged = usage_now().paged_blocks;
    REQUIRE(mallopt(M_MMAP_THRESHOLD, 5000) == 1);
    ck_assert_ptr_ne(malloc(5000), block);
    ck_assert_uint_eq(usage_now().paged_blocks, paged + 1);
}

static void write_then_ask_again(size_t offset)
{
    poke(racked(5000), (ptrdiff_t)offset);
    (void)opaque(malloc(5000));
    _exit(0);
}

TEST(a_write_is_noticed_before_the_block_is_served)
{
    static const size_t offsets[] = {0, 33, 2500, 4990, 4999};
    for (size_t i = 0; i < COUNT_OF(offsets); i++) {
        char words[32];
        snprintf(words, sizeof words, "at offset %zu,", offsets[i]);
        ASSERT_STOPS(write_then_ask_again, offsets[i], "write after free");
        ASSERT_SAID(words);
        ASSERT_SAID("Freed at:");
    }
}

static void free_again(size_t size)
{
    free(racked(size));
}

TEST(a_second_free_is_told_where_the_first_was)
{
    ASSERT_STOPS(free_again, 5000, "double free");
    ASSERT_SAID(" 5000-byte block");
    ASSERT_SAID("Freed at:");
}

static void *use_and_free(void *size)
{
    size_t count = 8 * MIB / (uintptr_t)size;
    free_chain(allocate_chain((uintptr_t)size, &count));
    return NULL;
}

TEST_ROUNDS(the_rack_is_bounded_and_malloc_trim_empties_it, COUNT_OF(sizes))
{
    (void)malloc_trim(0);
    const size_t before = usage_now().pool_occupied;
    use_and_free((void *)sizes[round]);
    const size_t full = usage_now().pool_occupied; /* before Check fills any bin */
    (void)malloc_trim(0);
    ck_assert_uint_eq(usage_now().pool_occupied, before);
    ck_assert_uint_gt(full, before + WINDOW);
    ck_assert_uint_le(full, before + WINDOW + MIB);
    ASSERT_SOUND();
}

TEST(a_block_longer_than_the_rack_is_merged)
{
    REQUIRE(mallopt(M_MMAP_THRESHOLD, 4 * MIB) == 1);
    const size_t before = usage_now().pool_occupied;
    use_and_free((void *)MIB);
    ck_assert_uint_le(usage_now().pool_occupied, before + extent_of(MIB));
    ASSERT_SOUND();
}

TEST(a_thread_that_ends_leaves_only_what_must_still_wait)
{
    const size_t before = usage_now().pool_occupied;
    run_in_thread(use_and_free, (void *)20000);
    ck_assert_uint_le(usage_now().pool_occupied, before + WINDOW + 64 * KIB);
    ASSERT_SOUND();
}

/* The neighbours of a damaged block merge all the same, and the report is about that block alone.
 */
static void write_into_a_burst(size_t index)
{
    static char *blocks[3000];
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        blocks[i] = malloc(200);
    }
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        free(opaque(blocks[i]));
        if (i == index) {
            poke(blocks[i], 77);
        }
    }
    _exit(0);
}

TEST_ROUNDS(each_block_of_a_run_is_checked_as_it_merges, 3)
{
    ASSERT_STOPS(write_into_a_burst, 500 + (size_t)round, "write after free");
    ASSERT_SAID("200-byte block");
    ASSERT_SAID("at offset 77,");
    ASSERT_SAID("Freed at:");
}

TEST(an_absurd_request_ends_no_window)
{
    void *large = opaque(malloc(MIB));
    free(opaque(large));
    free(opaque(malloc(5000)));
    const size_t held = usage_now().held_blocks;
    REQUIRE(sizeof(void *) == 4 || malloc(opaque_size(PTRDIFF_MAX / 8)) == NULL);
    REQUIRE(usage_now().held_blocks == held);
    ck_assert(picket_process_find(large, &(picket_block){0}));
}
