/* How blocks pass a thread's quarantine, and how its cache gives them up. */
#include "fixture.h"

#include "malloc/cache/quarantine.h"

#define MEDIUM (16 * KIB - HEADER_SIZE)

static struct thread_cache *own_cache(void)
{
    return &thread_own_data()->cache;
}

static void use_and_release(size_t count, size_t size)
{
    void *blocks[200];
    for (size_t i = 0; i < count; i++) {
        blocks[i] = allocate(size);
    }
    for (size_t i = 0; i < count; i++) {
        release(blocks[i]);
    }
}

static const struct budget {
    const char *options;
    size_t bytes;
} budgets[] = {{"", 256 * KIB}, {"mode=debug", 8 * MIB}, {"mode=debug:quarantine=1k", KIB}};

TEST_ROUNDS(the_quarantine_has_the_budget_of_its_mode_or_the_one_given, COUNT_OF(budgets))
{
    start_with(budgets[round].options);
    ck_assert_uint_eq(quarantine_budget(), budgets[round].bytes);
}

TEST_ROUNDS(the_quarantine_fills_to_its_budget_exactly, 2)
{
    start_with(round == 0 ? "" : "quarantine=256k");
    use_and_release(19, MEDIUM);
    ck_assert_uint_eq(own_cache()->quarantine.bytes, 256 * KIB);
    ck_assert_uint_eq(own_cache()->medium.count, 3);
}

TEST(the_newest_block_stays_in_quarantine_whatever_its_size)
{
    start_with("quarantine=1k");
    use_and_release(2, MEDIUM);
    ck_assert(own_cache()->quarantine.count == 1 && own_cache()->medium.count == 1);
}

TEST_ROUNDS(small_blocks_skip_the_quarantine_only_by_default, 2)
{
    start_with(round == 0 ? "verify_every=1000" : "quarantine=64k");
    use_and_release(1, SMALL_MAX);
    ck_assert_uint_eq(own_cache()->quarantine.count, (size_t)round);
    use_and_release(1, SMALL_MAX + 1);
    ck_assert_uint_eq(own_cache()->quarantine.count, (size_t)round + 1);
    ck_assert_uint_eq(own_cache()->medium.count, 0);
}

TEST(a_block_goes_on_to_the_cache_if_the_quarantine_has_no_slot_for_it)
{
    start_with("");
    void *block = allocate(MEDIUM);
    refuse(MAP, 0, 1);
    release(block);
    ck_assert(own_cache()->quarantine.count == 0 && own_cache()->medium.count == 1);
}

/* The first and the last bin, the medium cache and the quarantine. */
static void fill_each_part(void)
{
    start_with("");
    use_and_release(56, 1);
    use_and_release(24, SMALL_MAX);
    use_and_release(19, MEDIUM);
}

TEST(a_cache_counts_its_blocks_and_the_bins_that_it_uses)
{
    const size_t small = 56 * GRANULE + 24 * (SMALL_MAX + HEADER_SIZE);
    const size_t capacity = BIN_SLOTS * GRANULE + 32 * (SMALL_MAX + HEADER_SIZE);
    fill_each_part();
    ck_assert_uint_eq(thread_cache_held(own_cache()),
                      small + 2 * sizeof(struct small_bin) + 19 * (16 * KIB));
    ck_assert_uint_eq(own_cache()->bins_capacity, capacity + 2 * sizeof(struct small_bin));
    ck_assert_uint_eq(own_cache()->bins_refilled, small);
    ck_assert_uint_eq(usage_now().held_blocks, 56 + 24 + 19);
}

TEST(refills_count_only_until_they_could_have_filled_the_bins)
{
    start_with("");
    use_and_release(200, SMALL_MAX);
    ck_assert_uint_eq(own_cache()->bins_refilled, 40 * (SMALL_MAX + HEADER_SIZE));
}

TEST(a_shrunk_cache_keeps_what_bins_delay_and_its_share_of_the_quarantine)
{
    fill_each_part();
    thread_cache_shrink(&begin_call()->cache, 32 * KIB);
    end_call();
    ck_assert_uint_eq(own_cache()->quarantine.count, 2);
    ck_assert_uint_eq(usage_now().held_blocks, 2 + 2 * BIN_DELAY);
    ck_assert_uint_eq(own_cache()->bins_refilled, 0);
    ASSERT_SOUND();
}

TEST(a_flushed_cache_holds_no_block)
{
    fill_each_part();
    thread_cache_flush(&begin_call()->cache);
    end_call();
    ck_assert(usage_now().held_blocks == 0 && usage_now().pool_occupied == 0);
}

TEST(a_released_cache_gives_back_its_own_pages_and_still_works)
{
    fill_each_part();
    struct thread_cache *cache = own_cache();
    const void *slots = cache->quarantine.slots;
    (void)forget_calls();
    thread_cache_release(&begin_call()->cache);
    end_call();
    const uintptr_t start = round_up((uintptr_t)cache->bins, PAGE);
    const uintptr_t end = ((uintptr_t)cache->bins + sizeof cache->bins) & ~(PAGE - 1);
    ck_assert_ptr_eq(calls[DISCARD].last_start, (void *)start);
    ck_assert_uint_eq(calls[DISCARD].last_size, end - start);
    ck_assert(!is_mapped(slots) && cache->bins_capacity == 0 && cache->bins[0].capacity == 0);
    ck_assert(thread_cache_held(cache) == 0 && usage_now().pool_occupied == 0);
    use_and_release(56, 1);
    ASSERT_SOUND();
}
