/* How long freed large blocks stay closed, and what becomes of their mappings. */
#include "blocks.h"

#include "malloc/large/access.h"
#include "malloc/large/quarantine.h"

#include <unistd.h>

/* Returns the block, freed. */
static void *use(size_t length)
{
    void *block = allocate(size_for(length));
    release(block);
    return block;
}

static bool is_quarantined(const void *block)
{
    const struct large_block *entry = large_table_find_covering(block);
    return entry != NULL && entry->is_freed && entry->payload == block;
}

static size_t extent_of(size_t length)
{
    return length + 2 * GUARD;
}

TEST_ROUNDS(the_quarantine_has_1024_blocks_or_8192_where_many_are_guarded, 2)
{
    const size_t most = round == 0 ? 1024 : 8192;
    static struct large_block entries[8193];
    start_with(round == 0 ? "" : "focus=1");
    (void)begin_call();
    for (size_t i = 0; i <= most; i++) {
        entries[i] = (struct large_block){.mapping.extent = 1, .is_opened = true};
        large_lock();
        large_quarantine_add(&entries[i]);
        large_unlock();
        large_quarantine_trim(false);
        REQUIRE(large_quarantine_extent() == smaller(i + 1, most));
    }
    end_call();
}

TEST(it_has_256_mib)
{
    start_with("release_delay=0");
    const void *oldest = use(56 * MIB);
    const void *next = use(200 * MIB);
    ck_assert(is_quarantined(oldest));
    (void)use(128 * KIB + PAGE);
    ck_assert(!is_quarantined(oldest) && !is_mapped(oldest) && is_quarantined(next));
    (void)use(55 * MIB);
    ck_assert(is_quarantined(next));
}

TEST(the_newest_block_stays_whatever_its_size)
{
    start_with("");
    const void *older = use(MIB);
    ck_assert(is_quarantined(use(300 * MIB)) && !is_quarantined(older));
    ck_assert_uint_eq(large_quarantine_extent(), extent_of(300 * MIB));
    ck_assert_uint_eq(large_held_at_most(), extent_of(300 * MIB) + 256 * MIB);
}

TEST(under_a_limit_it_has_a_sixteenth_of_the_addresses)
{
    start_with("");
    address_limit = 16 * extent_of(MIB) * 4;
    const void *oldest = use(MIB);
    for (size_t i = 0; i < 3; i++) {
        (void)use(MIB);
    }
    ck_assert(is_quarantined(oldest));
    (void)use(MIB);
    ck_assert(!is_quarantined(oldest) && large_quarantine_extent() == 4 * extent_of(MIB));
    ck_assert(!is_quarantined(use(5 * MIB)));
}

TEST_ROUNDS(only_an_unguarded_block_leaves_its_addresses_for_the_next_move, 2)
{
    start_with(round == 0 ? "" : "mode=guard");
    const void *older = allocate(MIB);
    void *huge = allocate(300 * MIB);
    release((void *)older);
    release(huge);
    ck_assert(is_mapped(older) == (round == 0));
}

/* ---- The cache of evicted mappings ---- */

/* Without guards no mapping is costly, on any kernel. */
static void start_without_guards(void)
{
    start_with("large=4k:guard_method=mprotect:release_delay=0");
    add_costly(COSTLY_MAX);
}

static void evict_all(bool crowded)
{
    static struct large_block huge = {.mapping.length = 512 * MIB, .is_opened = true};
    (void)begin_call();
    large_lock();
    large_quarantine_add(&huge);
    large_unlock();
    large_quarantine_trim(crowded);
    end_call();
}

TEST_ROUNDS(a_mapping_of_two_pages_is_cached_and_a_longer_one_only_in_a_crowd, 3)
{
    const size_t length = round == 0 ? 2 * PAGE : 3 * PAGE;
    const bool is_cached = round != 1;
    start_without_guards();
    uint8_t *block = memset(allocate(size_for(length)), 1, size_for(length));
    release(block);
    evict_all(round == 2);
    ck_assert_uint_eq(large_quarantine_extent(), is_cached ? extent_of(length) : 0);
    (void)forget_calls();
    const uint8_t *next = allocate(size_for(length));
    ck_assert(calls[MAP].count == !is_cached && is_filled(next, size_for(length), 0));
    ck_assert(large_quarantine_extent() == 0 && !entry_of(next)->is_freed);
}

TEST(a_costly_mapping_is_never_cached)
{
    start_with("large=4k:release_delay=0");
    const void *block = use(2 * PAGE);
    evict_all(true);
    ck_assert(!is_mapped(block));
}

TEST_ROUNDS(the_search_for_a_long_enough_mapping_passes_at_most_eight, 3)
{
    static const size_t shorter[] = {0, 8, 9};
    start_without_guards();
    (void)use(4 * PAGE);
    const void *fitting = use(5 * PAGE);
    for (size_t i = 0; i < shorter[round]; i++) {
        (void)use(4 * PAGE);
    }
    evict_all(true);
    ck_assert((allocate(size_for(5 * PAGE)) == fitting) == (round != 2));
    ck_assert_uint_eq(mapping_of(allocate(size_for(5 * PAGE)))->length, 5 * PAGE);
}

TEST(a_cached_mapping_that_cannot_be_zeroed_is_unmapped)
{
    start_without_guards();
    (void)use(2 * PAGE);
    evict_all(false);
    refuse(DISCARD, 0, 1);
    (void)forget_calls();
    ck_assert(allocate(size_for(2 * PAGE)) != NULL && calls[UNMAP].count == 1);
}

TEST(all_can_be_unmapped_the_cached_ones_too)
{
    start_without_guards();
    const void *cached[] = {use(2 * PAGE), use(2 * PAGE), use(9 * PAGE)};
    evict_all(true);
    (void)begin_call();
    large_unmap_freed();
    end_call();
    const void *quarantined = use(20 * PAGE);
    (void)begin_call();
    large_unmap_freed();
    end_call();
    ck_assert(!is_mapped(cached[0]) && !is_mapped(cached[1]) && !is_mapped(cached[2]));
    ck_assert(!is_mapped(quarantined) && large_quarantine_extent() == 0);
}

/* ---- Guards that cost VMAs ---- */

static void *allocate_guarded(size_t size)
{
    (void)begin_call();
    void *block = large_allocate_guarded(&(struct request){.size = size}, 1, AGAINST_BACK_GUARD);
    if (block != NULL) {
        count_allocation(thread_own_data(), size);
    }
    end_call();
    return block;
}

TEST(freed_blocks_yield_their_guards_to_new_ones_but_for_an_eighth)
{
    void *freed[5];
    start_with("guard_method=mprotect");
    vma_limit = (size_t)8 * 16;
    mapping_learn_limit();
    ck_assert_uint_eq(large_guard_limit(), 14);
    for (size_t i = 0; i < COUNT_OF(freed); i++) {
        freed[i] = allocate_guarded(1);
        release(freed[i]);
    }
    for (size_t i = 0; i < 14; i++) {
        REQUIRE(allocate_guarded(1) != NULL);
        REQUIRE(large_quarantine_extent() == smaller(5, 15 - i) * extent_of(PAGE));
    }
    ck_assert(allocate_guarded(1) == NULL && allocate_guarded(1) == NULL);
    ck_assert(is_quarantined(freed[3]) && is_quarantined(freed[4]));
    ck_assert(reported.notices == 1 && strstr(reported.last_notice, "mappings") != NULL);
}

TEST(guard_memory_counts_the_pages_of_short_guarded_blocks)
{
    start_with("guard_memory=132k");
    ck_assert_uint_eq(large_guard_limit(), SIZE_MAX);
    void *longest = allocate_guarded(128 * KIB - REDZONE);
    (void)allocate_guarded(128 * KIB);
    (void)allocate(200 * KIB);
    ck_assert(large_guard_usage().blocks == 2 && large_guard_usage().bytes == 128 * KIB);
    ck_assert(allocate_guarded(1) != NULL && allocate_guarded(1) == NULL);
    ck_assert(strstr(reported.last_notice, "guard_memory") != NULL);
    release(longest);
    ck_assert(large_guard_usage().blocks == 2 && large_guard_usage().bytes == PAGE);
}

TEST_ROUNDS(a_crowd_is_more_than_16384_live_blocks, 2)
{
    static struct large_block counted;
    start_without_guards();
    (void)use(3 * PAGE);
    (void)begin_call();
    for (size_t i = 0; i < 16384 + (size_t)round; i++) {
        live_settle(&counted);
    }
    end_call();
    (void)use(256 * MIB);
    ck_assert_uint_eq(large_quarantine_extent() - extent_of(256 * MIB),
                      round == 0 ? 0 : extent_of(3 * PAGE));
    _exit(0); /* since the totals are now wrong */
}
