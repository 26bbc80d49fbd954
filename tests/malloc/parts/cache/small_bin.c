/* A thread's bins of small blocks. */
#include "fixture.h"

#define SIZE     ((size_t)40)
#define GRANULES ((granule)3)
#define EXTENT   (GRANULES * GRANULE)
#define BATCH    ((size_t)56)

static struct thread_cache *own_cache(void)
{
    return &thread_own_data()->cache;
}

static struct small_bin *own_bin(void)
{
    return thread_cache_bin(own_cache(), GRANULES);
}

static uint8_t *made_up(size_t number)
{
    return (uint8_t *)(number * GRANULE);
}

static void expect_pop(struct small_bin *bin, size_t number)
{
    const struct freed_block freed = bin_pop(bin, 1);
    REQUIRE(freed.payload == made_up(number) && freed.freed_by == number);
}

TEST(a_bin_delays_the_newest_sixteen_while_its_counters_wrap)
{
    struct small_bin bin = {UINT32_MAX - 20, UINT32_MAX - 20, UINT32_MAX - 20, 40, {0}, {0}};
    for (uint32_t count = 1; count <= 40; count++) {
        REQUIRE(!bin_is_full(&bin));
        bin_push_freed(&bin, made_up(count), count);
        REQUIRE(bin_count(&bin) == count && bin_reusable(&bin) == excess_over(count, BIN_DELAY));
    }
    ck_assert(bin_is_full(&bin));
    bin_push_reusable(&bin, made_up(99), 99);
    expect_pop(&bin, 99);
    for (uint32_t count = 1; count <= 40; count++) {
        expect_pop(&bin, count);
        REQUIRE(bin_reusable(&bin) == excess_over(40 - count, BIN_DELAY));
    }
}

TEST(an_aligned_block_changes_places_with_the_head_and_keeps_who_freed_it)
{
    struct small_bin bin = {0};
    for (uint32_t number = 1; number <= BIN_DELAY + 5; number++) {
        bin_push_freed(&bin, made_up(number), number);
    }
    ck_assert(!bin_bring_aligned(&bin, 8 * GRANULE)); /* that one is not reusable yet */
    ck_assert(bin_bring_aligned(&bin, 4 * GRANULE));
    static const size_t order[] = {4, 2, 3, 1, 5};
    for (size_t i = 0; i < COUNT_OF(order); i++) {
        expect_pop(&bin, order[i]);
    }
}

TEST(a_bin_is_refilled_with_half_of_what_it_may_keep_by_rising_address)
{
    start_with("");
    for (granule granules = 1; granules <= SMALL_GRANULES_MAX; granules++) {
        const size_t extent = granules * GRANULE;
        const size_t reusable = smaller(larger(16 * KIB / extent, 16), BIN_SLOTS - BIN_DELAY);
        const struct small_bin *bin = thread_cache_bin(own_cache(), granules);
        uint8_t *first = allocate(extent - HEADER_SIZE);
        REQUIRE(bin->capacity == BIN_DELAY + reusable && bin_reusable(bin) == reusable / 2 - 1);
        for (size_t i = 1; i < reusable / 2; i++) {
            REQUIRE(allocate(extent - HEADER_SIZE) == first + i * extent);
        }
    }
}

TEST(a_refill_gathers_blocks_from_several_holes)
{
    uint8_t *holes[2];
    start_with("quarantine=0");
    for (size_t i = 0; i < COUNT_OF(holes); i++) {
        holes[i] = allocate(25 * EXTENT - HEADER_SIZE);
        (void)allocate(2000);
    }
    release(holes[0]);
    release(holes[1]);
    thread_cache_flush(&begin_call()->cache);
    end_call();
    for (size_t i = 0; i < 50; i++) {
        REQUIRE(allocate(SIZE) == holes[i / 25] + i % 25 * EXTENT);
    }
    ck_assert_uint_eq(bin_reusable(own_bin()), BATCH - 50);
}

static uint8_t *blocks[4 * BATCH];

static void allocate_blocks(void)
{
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        blocks[i] = allocate(SIZE);
    }
}

static void *release_a_bin_and_one_more(void *unused)
{
    for (size_t i = 0; i <= BIN_SLOTS; i++) {
        release(blocks[i]);
    }
    return unused;
}

TEST(a_full_bin_returns_its_oldest_batch_as_one_hole)
{
    start_with("");
    allocate_blocks();
    (void)release_a_bin_and_one_more(NULL);
    ck_assert_uint_eq(bin_count(own_bin()), BIN_SLOTS + 1 - BATCH);
    ck_assert_int_eq(block_at(blocks[0]).state, PICKET_BLOCK_FREE);
    ck_assert_ptr_eq(block_at(blocks[BATCH - 1]).address, blocks[0]);
    ck_assert_int_eq(block_at(blocks[BATCH]).state, PICKET_BLOCK_QUARANTINED);
}

static void *become_owner_and_release(void *unused)
{
    (void)allocate(1);
    (void)release_a_bin_and_one_more(NULL);
    ck_assert_uint_eq(arenas[0].remote_frees[GRANULES - 1].count, BATCH);
    return unused;
}

TEST(blocks_that_another_thread_sends_back_refill_a_bin_as_they_are)
{
    start_with("");
    allocate_blocks();
    run_in_thread(become_owner_and_release, NULL);
    const size_t occupied = arenas[0].occupied;
    ck_assert_ptr_eq(allocate(SIZE), blocks[BATCH - 1]);
    ck_assert_uint_eq(bin_reusable(own_bin()), BATCH - 1);
    ck_assert_uint_eq(arenas[0].occupied, occupied);
}

static uint8_t *reusable_block(size_t size, size_t alignment)
{
    uint8_t *block = allocate_aligned(size, alignment);
    release(block);
    for (size_t i = 0; i < BIN_DELAY; i++) {
        release(allocate_aligned(size, alignment));
    }
    return block;
}

TEST_ROUNDS(an_aligned_request_is_served_from_the_bin, 2)
{
    const size_t size = round == 0 ? SIZE : SMALL_MAX;
    start_with("");
    const uint8_t *block = reusable_block(size, 64);
    ck_assert_ptr_eq(allocate_aligned(size, 64), block);
}

TEST_ROUNDS(a_damaged_block_leaves_its_bin_with_a_report, 2)
{
    start_with("on_fault=continue");
    uint8_t *block = reusable_block(SIZE, 64);
    block[9] = 0;
    const uint8_t *served = allocate_aligned(SIZE, round == 0 ? 0 : 64);
    ck_assert(served != NULL && served != block);
    ck_assert_int_eq(only_finding(PICKET_FAULT_WRITE_AFTER_FREE)->fault.offset, 9);
    ASSERT_SOUND();
}

TEST(a_request_fails_if_its_bin_cannot_be_refilled)
{
    start_with("");
    refuse(MAP, 0, ALL);
    ck_assert_ptr_null(allocate(SIZE));
}

TEST(a_refill_takes_one_batch_of_what_was_sent_back)
{
    start_with("");
    allocate_blocks();
    struct queue *sent_back = &arenas[0].remote_frees[GRANULES - 1];
    for (size_t i = 0; i < BATCH + 3; i++) {
        release(blocks[i]);
        REQUIRE(queue_push(sent_back, bin_pop(own_bin(), GRANULES)));
    }
    (void)allocate(SIZE);
    ck_assert_uint_eq(sent_back->count, 3);
}
