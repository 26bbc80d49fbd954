/* How an arena maps pools, fills them and unmaps them. */
#include "fixture.h"

#include "malloc/maintenance.h"

static struct pool *pool_with(const void *block)
{
    return pool_of(pagemap_find(block));
}

TEST(each_pool_is_as_large_as_all_before_it_up_to_a_limit)
{
    static const size_t mebibytes[] = {4, 4, 8, 16, 32, 64, 128, 256, 256};
    const struct pool *pool = NULL;
    size_t mapped = 0;
    start_with("large=64M");
    for (size_t i = 0; i < COUNT_OF(mebibytes); i++) {
        const struct pool *before = pool;
        while (pool == before) {
            pool = pool_with(allocate(3 * MIB));
        }
        mapped += pool->size;
        ck_assert_uint_eq(pool->size, mebibytes[i] * MIB);
    }
    ck_assert(arenas[0].mapped == mapped && arena_total_mapped() == mapped);
}

TEST(a_pool_is_made_large_enough_for_any_block)
{
    start_with("");
    (void)begin_call();
    for (size_t size = 4 * MIB; size < 6 * MIB; size += 64 * KIB - GRANULE) {
        const size_t needed = pool_size_for(granules_for(size));
        struct pool *pool = pool_create(&arenas[0], needed);
        REQUIRE(host_has_room(pool->heap, granules_for(size)) && needed < size + size / 16 + MIB);
        pool_destroy(pool);
    }
    end_call();
}

TEST(smaller_pools_are_tried_when_addresses_are_short)
{
    start_with("large=64M");
    largest_mapping = 3 * MIB;
    ck_assert_uint_eq(pool_with(allocate(1))->size, 2 * MIB);
    largest_mapping = 2 * MIB;
    (void)forget_calls();
    (void)begin_call();
    ck_assert_ptr_null(arena_allocate(&arenas[1], &(struct request){.size = 5 * MIB / 2}, 0, true));
    end_call();
    ck_assert_uint_eq(calls[MAP].count, 2); /* 4 MiB, and the least that would do */
    ck_assert_uint_eq(arena_total_mapped(), 2 * MIB);
}

TEST(an_impossible_size_maps_nothing)
{
    start_with("");
    (void)begin_call();
    ck_assert_ptr_null(arena_allocate(
        &arenas[0], &(struct request){.size = SIZE_MAX - 32, .alignment = 64}, 0, true));
    end_call();
    ck_assert_uint_eq(forget_calls(), 0);
}

TEST(a_pool_that_the_pagemap_cannot_hold_is_unmapped)
{
    start_with("");
    refuse(MAP, 2, 1); /* after the pool and its guard */
    ck_assert_ptr_null(pool_create(&arenas[0], 4 * MIB));
    ck_assert_uint_eq(calls[UNMAP].last_size, PAGE + 4 * MIB);
}

TEST(the_pagemap_knows_each_unit_of_a_pool_and_no_other)
{
    start_with("");
    struct pool *pool = pool_create(&arenas[0], 4 * MIB);
    const uint8_t *start = (const uint8_t *)pool;
    const struct region *region = host_region(pool->heap);
    ck_assert(pagemap_lookup(start) == region && pagemap_lookup(start + 4 * MIB - 1) == region);
    ck_assert(pagemap_lookup(start - 1) == NULL && pagemap_lookup(start + 4 * MIB) == NULL);
    ck_assert(pagemap_find(pool->heap) == NULL && pagemap_find_covering(pool->heap) == region);
    ck_assert_ptr_null(pagemap_find_covering(start));
    ck_assert(pagemap_find(&region) == NULL && pagemap_find_covering(&region) == NULL);
    pool_destroy(pool);
    ck_assert(pagemap_lookup(start) == NULL && !is_mapped(start));
}

TEST(the_pagemap_covers_48_bits_and_adds_a_leaf_only_once)
{
    const uintptr_t end = (uintptr_t)1 << 48;
    struct region *region = (struct region *)&region;
    start_with("");
    ck_assert(!pagemap_set((void *)(end - MIB), 2 * MIB, region));
    ck_assert_ptr_null(pagemap_lookup((void *)(end - MIB)));
    ck_assert(pagemap_set((void *)(end - MIB), MIB, region));
    ck_assert_ptr_eq(pagemap_lookup((void *)(end - 1)), region);
    ck_assert_uint_eq(forget_calls(), 1);
}

TEST(an_aligned_request_goes_to_the_first_pool_that_is_sure_to_have_room)
{
    start_with("large=64M");
    const uint8_t *first = allocate(3 * MIB);
    const picket_block rest = block_at(first + 3 * MIB + GRANULE);
    const size_t widest_gap = PAGE - GRANULE;
    void *too_long = allocate_aligned(rest.size - widest_gap + 1, PAGE);
    void *fitting = allocate_aligned(rest.size - widest_gap, PAGE);
    ck_assert(pool_with(too_long) != pool_with(first) && pool_with(fitting) == pool_with(first));
}

TEST(a_refill_maps_no_pool_once_it_has_a_block)
{
    start_with("large=64M");
    const uint8_t *first = allocate(3 * MIB);
    (void)allocate(block_at(first + 3 * MIB + GRANULE).size - 3 * 48);
    ck_assert_ptr_eq(pool_with(allocate(40)), pool_with(first));
    ck_assert_uint_eq(arena_total_mapped(), 4 * MIB);
}

TEST(an_arena_counts_what_is_occupied_in_all_its_pools)
{
    start_with("large=64M:quarantine=0");
    void *blocks[] = {allocate(3 * MIB - 8), allocate(3 * MIB - 8), allocate(2048 - 8)};
    ck_assert_uint_eq(arenas[0].occupied, 6 * MIB + 2048);
    release(blocks[1]);
    release(blocks[0]);
    ck_assert_uint_eq(arenas[0].occupied, 2048);
}

TEST(preparing_an_arena_maps_only_its_first_pool)
{
    start_with("large=64M");
    (void)begin_call();
    arena_prepare(&arenas[0]);
    end_call();
    ck_assert_uint_eq(arena_total_mapped(), 4 * MIB);
    (void)allocate(block_at(host_frontier(arenas[0].pools->heap)).size);
    (void)begin_call();
    arena_prepare(&arenas[0]);
    end_call();
    ck_assert_uint_eq(arena_total_mapped(), 4 * MIB);
}

TEST(only_later_pools_that_are_empty_and_sound_are_unmapped)
{
    uint8_t *blocks[4];
    start_with("large=64M:on_fault=continue");
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        blocks[i] = allocate((i < 2 ? 3 : 6) * MIB + (i == 3 ? 6 * MIB : 0));
    }
    release(blocks[0]);
    release(blocks[1]);
    release(blocks[3]);
    release(allocate(2000));
    thread_cache_flush(&begin_call()->cache);
    end_call();
    blocks[1][100] = 0;
    maintenance_release_all(&(struct request){.operation = PICKET_OP_DRAIN});
    ck_assert(is_mapped(blocks[0]) && is_mapped(blocks[1]) && is_mapped(blocks[2]));
    ck_assert(!is_mapped(blocks[3]) && thread_own_data()->last_region == NULL);
    ck_assert(arenas[0].mapped == 16 * MIB && arena_total_mapped() == 16 * MIB);
    blocks[1][100] = POISON_BYTE;
    ck_assert_ptr_nonnull(allocate(12 * MIB));
    ASSERT_SOUND();
}

/* ---- Asking for pages ahead ---- */

static const struct prefault {
    size_t occupied, block, window;
} prefaults[] = {{MIB - GRANULE, 2048, 0},
                 {MIB, 2048, 32 * KIB},
                 {2 * MIB + KIB, 16 * KIB, 64 * KIB},
                 {2 * MIB, 16 * KIB + GRANULE, 0},
                 {16 * MIB, 2048, 256 * KIB}};

TEST_ROUNDS(a_growing_arena_asks_for_pages_in_proportion_to_its_size, COUNT_OF(prefaults))
{
    const struct prefault *prefault = &prefaults[round];
    start_with("large=64M");
    (void)allocate(prefault->occupied - HEADER_SIZE);
    const uint8_t *end = (uint8_t *)allocate(prefault->block - HEADER_SIZE) + prefault->block;
    ck_assert_uint_eq(calls[PREFAULT].bytes, prefault->window);
    ck_assert(prefault->window == 0 ||
              calls[PREFAULT].last_start == (uint8_t *)round_up((uintptr_t)end, PAGE));
}

TEST(no_page_is_asked_for_twice_or_for_a_block_in_a_hole)
{
    start_with("large=64M:quarantine=0");
    void *hole = allocate(MIB + GRANULE);
    (void)allocate(2 * MIB);
    release(hole);
    (void)allocate(2048);
    ck_assert_uint_eq(calls[PREFAULT].count, 0);
    (void)allocate(block_at((uint8_t *)hole + 4096).size);
    (void)allocate(40);
    ck_assert_uint_eq(calls[PREFAULT].count, 1);
    const uint8_t *next = calls[PREFAULT].last_start + calls[PREFAULT].last_size;
    while (calls[PREFAULT].count == 1) {
        REQUIRE((uint8_t *)allocate(40) < next);
    }
    ck_assert_ptr_eq(calls[PREFAULT].last_start, next);
}

TEST_ROUNDS(pages_are_asked_for_up_to_the_end_of_a_pool_and_no_further, 2)
{
    start_with("");
    struct pool *pool = pool_create(&arenas[0], 4 * MIB);
    const uintptr_t reached = round_up((uintptr_t)host_frontier(pool->heap), PAGE);
    const size_t left = (uintptr_t)pool + pool->size - reached;
    pool_prefault(pool, left + (size_t)round);
    ck_assert_uint_eq(calls[PREFAULT].bytes, round == 0 ? left : 0);
    ck_assert(pools_have_grown() == (round == 0));
    ck_assert(!pools_have_grown());
}

/* ---- A stale pointer into memory that has been cut up for a bin ---- */

TEST_ROUNDS(an_unused_block_of_a_bin_counts_as_free_memory, 3)
{
    static const picket_fault_kind kinds[] = {PICKET_FAULT_DOUBLE_FREE, PICKET_FAULT_WILD_POINTER,
                                              PICKET_FAULT_INTERIOR_POINTER};
    start_with("on_fault=continue");
    uint8_t *live = allocate(40);
    release(round == 2 ? live + GRANULE : live + 48 + GRANULE + round);
    ck_assert_uint_eq(only_finding(kinds[round])->fault.size,
                      round == 2 ? 40 : PICKET_SIZE_UNKNOWN);
}

TEST(a_block_that_is_longer_than_the_next_pool_gets_one_that_fits_at_once)
{
    start_with("large=64M");
    ck_assert_uint_eq(pool_with(allocate(9 * MIB))->size, 10 * MIB);
    ck_assert_uint_eq(arena_total_mapped(), 10 * MIB);
}
