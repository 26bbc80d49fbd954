/* Which calls the fast path serves. On a processor that has none, each test passes at once. */
#include "fixture.h"

#include "malloc/cache/quarantine.h"
#include "malloc/large/large.h"

#include <stdlib.h>

#define UNSET UINT64_MAX

static void start(const char *options)
{
    start_with(options);
    if (!host_can_run_tuned_code(process_key())) {
        exit(0);
    }
}

/* Since the last time that this was asked. Each slow call sets when the next is due. */
static bool was_fast(void)
{
    const bool is_unset = thread_own_data()->slow_path_due == UNSET;
    thread_own_data()->slow_path_due = UNSET;
    return is_unset;
}

/* Afterwards the cache has blocks of that size to serve, and room for more. */
static void warm_up(size_t size)
{
    for (size_t i = 0; i < 20 + QUARANTINE_HARDENED / larger(size, KIB); i++) {
        release(allocate(size));
    }
    (void)was_fast();
}

static const size_t sizes[] = {
    0, 8, 9, 256, 257, SMALL_MAX - GRANULE + 1, SMALL_MAX, SMALL_MAX + 1, 128 * KIB - 1};

TEST_ROUNDS(a_loop_over_one_size_stays_on_the_fast_path, COUNT_OF(sizes))
{
    const size_t size = sizes[round];
    start("");
    warm_up(size);
    const picket_usage before = usage_now();
    uint8_t *block = allocate_aligned(size, GRANULE);
    ck_assert(block_at(block).size == size && entry_measure(block, NULL) == size);
    ck_assert(size == 0 || *block == POISON_BYTE);
    release(block);
    release(NULL);
    block = allocate_zeroed(size);
    ck_assert(is_filled(block, size, 0));
    entry_release(block, size, 0, NULL, BY_FREE);
    entry_release(resize(NULL, size), UNSIZED, 64, NULL, BY_DELETE);
    ck_assert(resize(allocate(size), 0) == NULL && entry_measure(NULL, NULL) == 0);
    ck_assert(was_fast());
    ck_assert_uint_eq(usage_now().frees - before.frees, 4);
    ck_assert_uint_eq(usage_now().bytes_allocated - before.bytes_allocated, 4 * size);
    ASSERT_SOUND();
}

TEST_ROUNDS(a_wrong_size_is_left_to_the_slow_path, 2)
{
    const size_t size = round == 0 ? 40 : 4000;
    start("on_fault=continue");
    warm_up(size);
    entry_release(allocate(size), size - 1, 0, NULL, BY_FREE);
    ck_assert_uint_eq(only_finding(PICKET_FAULT_WRONG_SIZE)->claimed_size, size - 1);
}

TEST_ROUNDS(the_slow_path_has_its_turn_once_in_1024_allocations, 3)
{
    static const size_t kinds[] = {40, 4000, MIB};
    start("");
    warm_up(kinds[round % 2]);
    void *large = allocate(MIB);
    struct thread_data *own = thread_own_data();
    const uint64_t due = own->counts.allocations + 1024;
    ck_assert_uint_eq(own->slow_path_due, due);
    for (size_t i = 0; i <= 1024; i++) {
        REQUIRE(own->slow_path_due == due);
        release(round < 2 ? allocate(kinds[round]) : NULL);
        REQUIRE(round < 2 || resize(large, MIB + i) == large);
    }
    ck_assert_uint_eq(own->slow_path_due, due + 1025);
    ck_assert_uint_eq(usage_now().in_use, MIB + (round == 2 ? 1024 : 0));
}

TEST(a_size_that_has_become_large_is_not_served_from_the_cache)
{
    start("");
    warm_up(8000);
    large_threshold = 8000;
    (void)allocate(8000);
    ck_assert_uint_eq(usage_now().paged_blocks, 1);
}

TEST(a_small_block_is_resized_where_it_is_or_copied)
{
    start("");
    warm_up(40);
    warm_up(SMALL_MAX);
    uint8_t *block = memset(allocate(30), 'r', 30);
    ck_assert(resize(block, 40) == block && resize(block, 25) == block);
    uint8_t *longer = resize(block, SMALL_MAX);
    ck_assert(longer != block && is_filled(longer, 25, 'r') && longer[25] == POISON_BYTE);
    memset(longer, 's', SMALL_MAX);
    ck_assert(is_filled(resize(longer, 39), 39, 's') && was_fast());
    ck_assert(usage_now().used_blocks == 1 && usage_now().in_use == 39);
    ASSERT_SOUND();
}

TEST(other_resizes_take_the_slow_path)
{
    start("");
    warm_up(40);
    uint8_t *block = memset(resize(allocate(40), 500), 'r', 500); /* its bin is empty */
    ck_assert(!was_fast());
    block = resize(block, SMALL_MAX + 1);
    ck_assert(!was_fast());
    ck_assert(is_filled(resize(block, 40), 40, 'r') && !was_fast());
    ASSERT_SOUND();
}

TEST(a_free_that_meets_a_full_bin_or_cache_takes_the_slow_path)
{
    void *blocks[4 * 56]; /* whole refills of the bin */
    start("");
    for (size_t kind = 0; kind < 2; kind++) {
        const size_t room = kind == 0 ? BIN_SLOTS : 16 + 64;
        for (size_t i = 0; i < COUNT_OF(blocks); i++) {
            blocks[i] = allocate(kind == 0 ? 40 : 16 * KIB - HEADER_SIZE);
        }
        release(blocks[0]);
        (void)was_fast();
        for (size_t i = 1; i <= room; i++) {
            release(blocks[i]);
            REQUIRE(was_fast() == (i < room));
        }
    }
    ASSERT_SOUND();
}

TEST(frees_find_their_blocks_in_any_pool)
{
    start("large=64M");
    warm_up(2000);
    void *first = allocate(2000);
    (void)allocate(3 * MIB);
    void *second = allocate(3 * MIB / 2);
    (void)was_fast();
    release(first);
    ck_assert(was_fast() && thread_own_data()->last_region == pagemap_find(first));
    release(second);
    ck_assert_ptr_eq(thread_own_data()->last_region, pagemap_find(second));
}
