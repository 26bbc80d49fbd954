/* A thread's cache of medium blocks. */
#include "fixture.h"

static struct medium_cache cache;

static struct freed_block made_up(size_t number, granule granules)
{
    return (struct freed_block){(uint8_t *)(number * GRANULE), (picket_owner)number, granules};
}

static uint64_t *find(granule need, granule excess)
{
    return medium_find(&cache, medium_list(&cache, need), need, excess);
}

TEST(the_medium_cache_is_bounded_in_bytes_to_the_granule)
{
    medium_put(&cache, made_up(1, MIB / GRANULE - 100));
    ck_assert(medium_has_room(&cache, made_up(2, 100)));
    ck_assert(!medium_has_room(&cache, made_up(2, 101)));
}

TEST(the_newest_block_that_fits_is_found)
{
    static const granule sizes[] = {100, 102, 100, 103, 99};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        medium_put(&cache, made_up(i + 1, sizes[i]));
    }
    ck_assert_ptr_null(find(101, 0));
    ck_assert_uint_eq(medium_remove(&cache, find(101, 1)).freed_by, 2);
    ck_assert_uint_eq(medium_remove(&cache, find(100, 0)).freed_by, 3);
    ck_assert_uint_eq(medium_remove(&cache, find(100, 0)).freed_by, 1);
    ck_assert_ptr_null(find(100, 2));
    ck_assert(cache.count == 2 && cache.bytes == (103 + 99) * GRANULE);
    ck_assert_uint_eq(medium_remove_oldest(&cache).freed_by, 4);
    ck_assert_ptr_null(find(103, 0));
    ck_assert_uint_eq(medium_remove_oldest(&cache).freed_by, 5);
}

TEST(a_block_stays_until_the_ring_comes_round_to_it)
{
    for (size_t lap = 0; lap < 3; lap++) {
        medium_put(&cache, made_up(1, 500));
        for (size_t i = 1; i < MEDIUM_SLOTS; i++) {
            REQUIRE(medium_has_room(&cache, made_up(2, 100)));
            medium_put(&cache, made_up(2, 100));
            (void)medium_remove(&cache, find(100, 0));
        }
        ck_assert(!medium_has_room(&cache, made_up(2, 100)));
        ck_assert_ptr_nonnull(find(500, 0));
        ck_assert_uint_eq(cache.newest - cache.gone, MEDIUM_SLOTS);
        (void)medium_remove(&cache, find(500, 0));
    }
}

/* ---- With real blocks ---- */

static size_t size_of(granule granules)
{
    return granules * GRANULE - HEADER_SIZE;
}

/* Leaves one block of `granules` in the cache, among `count` in all. */
static uint8_t *cache_among(size_t count, granule granules)
{
    uint8_t *blocks[64];
    start_with("quarantine=0:on_fault=continue");
    for (size_t i = 0; i < count; i++) {
        blocks[i] = allocate(size_of(i == 0 ? granules : 500));
    }
    for (size_t i = 0; i < count; i++) {
        release(blocks[i]);
    }
    return blocks[0];
}

static const struct trimming {
    size_t count;
    granule excess;
    bool is_served;
} trimmings[] = {{1, 0, true},   {31, 1, false}, {32, 1, true},
                 {32, 12, true}, {32, 16, true}, {32, 17, false}};

TEST_ROUNDS(a_well_filled_cache_trims_a_block_that_is_a_little_too_long, COUNT_OF(trimmings))
{
    const struct trimming *trimming = &trimmings[round];
    const uint8_t *block = cache_among(trimming->count, 104);
    const size_t size = size_of(104 - trimming->excess) - 1;
    const uint8_t *served = allocate(size);
    ck_assert((served == block) == trimming->is_served);
    ck_assert_uint_eq(block_at(served).size, size);
    ASSERT_SOUND();
}

TEST(a_block_at_the_end_of_the_next_list_is_trimmed_too)
{
    const uint8_t *block = cache_among(32, 127);
    ck_assert_ptr_eq(allocate(size_of(111)), block);
}

TEST(a_damaged_block_leaves_the_cache_with_a_report)
{
    uint8_t *block = cache_among(1, 104);
    block[1000] = 0;
    ck_assert_ptr_ne(allocate(size_of(104)), block);
    ck_assert_int_eq(only_finding(PICKET_FAULT_WRITE_AFTER_FREE)->fault.offset, 1000);
    ck_assert_uint_eq(usage_now().held_blocks, 0);
}

TEST_ROUNDS(only_a_request_of_the_usual_alignment_is_served_from_the_cache, 2)
{
    const uint8_t *block = cache_among(1, 104);
    ck_assert((allocate_aligned(size_of(104), GRANULE << round) == block) == (round == 0));
}

TEST_ROUNDS(a_block_that_is_longer_than_the_whole_cache_passes_it_by, 2)
{
    start_with("quarantine=0:large=2M");
    uint8_t *other = allocate(2000);
    uint8_t *block = allocate(size_of(MIB / GRANULE + (granule)round));
    release(other);
    release(block);
    ck_assert_int_eq(block_at(round == 0 ? block : other).state, PICKET_BLOCK_QUARANTINED);
    ck_assert_int_eq(block_at(round == 0 ? other : block).state, PICKET_BLOCK_FREE);
}
