/* When an arena's free pages go back to the system. */
#include "fixture.h"

#include "malloc/maintenance.h"

/* With no pools, a purge shows only as the peak coming down. */
static bool purges_at_once(size_t peak, size_t occupied, size_t untouched)
{
    struct purge_state state = {.untouched = untouched};
    purge_review(&state, NULL, peak);
    purge_review(&state, NULL, occupied);
    REQUIRE(state.peak == peak || state.untouched == 0);
    return state.peak != peak;
}

TEST(a_fall_of_32_mib_and_three_times_what_is_left_is_purged_at_once)
{
    start_with("");
    ck_assert(!purges_at_once(72 * MIB, 10 * MIB, 0));
    ck_assert(purges_at_once(72 * MIB + 1, 10 * MIB, 0));
}

TEST(so_are_8_mib_of_blocks_that_were_barely_touched)
{
    start_with("");
    ck_assert(purges_at_once(20 * MIB, 12 * MIB, 8 * MIB));
    ck_assert(!purges_at_once(20 * MIB, 12 * MIB, 8 * MIB - 1));
    ck_assert(!purges_at_once(20 * MIB, 12 * MIB + 1, 8 * MIB));
}

TEST(with_no_delay_a_fall_by_a_third_is_purged_unless_it_is_small)
{
    start_with("release_delay=0");
    ck_assert(purges_at_once(3 * MIB, 2 * MIB, 0));
    ck_assert(!purges_at_once(3 * MIB - 1, 2 * MIB, 0));
    ck_assert(purges_at_once(256 * KIB, 0, 0));
    ck_assert(!purges_at_once(256 * KIB - 1, 0, 0));
}

TEST(only_a_fall_causes_a_purge_or_starts_the_delay)
{
    struct purge_state state = {.occupied = MIB, .peak = 100 * MIB};
    start_with("");
    purge_review(&state, NULL, MIB);
    purge_review(&state, NULL, 2 * MIB);
    ck_assert(state.peak == 100 * MIB && state.low_since == 0);
}

static bool purges_after(size_t peak, size_t occupied, uint64_t milliseconds)
{
    struct purge_state state = {0};
    purge_review(&state, NULL, peak);
    purge_review(&state, NULL, occupied);
    purge_if_due(&state, NULL, now_ms + milliseconds);
    REQUIRE(state.peak == peak || state.low_since == 0);
    return state.peak != peak;
}

TEST(use_that_stays_an_eighth_and_256_kib_below_its_peak_is_purged_after_the_delay)
{
    start_with("release_delay=500");
    ck_assert(purges_after(8 * MIB, 7 * MIB - 1, 500));
    ck_assert(!purges_after(8 * MIB, 7 * MIB - 1, 499));
    ck_assert(!purges_after(8 * MIB, 7 * MIB, 500));
    ck_assert(purges_after(MIB, MIB - 256 * KIB, 500));
    ck_assert(!purges_after(MIB, MIB - 256 * KIB + 1, 500));
}

TEST(the_delay_runs_from_the_first_fall_until_use_recovers)
{
    struct purge_state state = {0};
    const uint64_t first_fall = now_ms;
    start_with("");
    purge_review(&state, NULL, 8 * MIB);
    purge_review(&state, NULL, 6 * MIB);
    now_ms += 100;
    purge_review(&state, NULL, 5 * MIB);
    ck_assert_uint_eq(state.low_since, first_fall);
    purge_review(&state, NULL, 7 * MIB);
    ck_assert_uint_eq(state.low_since, 0);
}

static const struct touching {
    const char *options;
    size_t size, written, counted;
} touchings[] = {
    {"", 16 * KIB, 12 * KIB, 16 * KIB},       {"", 16 * KIB + 15, 12 * KIB, 16 * KIB + 15},
    {"", 16 * KIB, 12 * KIB + 1, 0},          {"", 16 * KIB - 1, 0, 0},
    {"quarantine=1M", 16 * KIB, 0, 16 * KIB}, {"poison_limit=64", 16 * KIB, 0, 0}};

TEST_ROUNDS(a_long_block_whose_last_page_was_never_written_counts_as_untouched, COUNT_OF(touchings))
{
    const struct touching *touching = &touchings[round];
    start_with(touching->options);
    release(memset(allocate(2000), 1, 2000)); /* which opens the fast path for such blocks */
    uint8_t *block = memset(allocate(touching->size), 1, touching->written);
    if (touching->size > 12 * KIB + 8) {
        block[12 * KIB + 8] = 1;
    }
    release(block);
    ck_assert_uint_eq(arenas[0].purge.untouched, touching->counted);
}

TEST(a_purge_gives_back_the_free_pages_of_every_pool)
{
    start_with("large=64M:quarantine=0");
    void *blocks[] = {allocate(3 * MIB), allocate(3 * MIB)};
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        release(memset(blocks[i], 1, 3 * MIB));
    }
    ck_assert_uint_ge(usage_now().pool_resident, 6 * MIB);
    ck_assert(maintenance_trim(NULL));
    ck_assert_uint_le(usage_now().pool_resident, 4 * PAGE);
    ck_assert_uint_le(resident_bytes(blocks[0], 3 * MIB) + resident_bytes(blocks[1], 3 * MIB),
                      4 * PAGE);
    ck_assert(!maintenance_trim(NULL));
}

TEST(an_arena_is_reviewed_as_it_is_unlocked)
{
    start_with("large=64M:quarantine=0");
    uint8_t *block = memset(allocate(33 * MIB), 1, 33 * MIB);
    release(block);
    ck_assert_uint_le(usage_now().pool_resident, 2 * PAGE);
}

TEST(the_spare_arena_is_purged_too)
{
    start_with("");
    (void)begin_call();
    release(memset(allocate(MIB), 1, MIB));
    end_call();
    ck_assert(maintenance_trim(NULL));
}
