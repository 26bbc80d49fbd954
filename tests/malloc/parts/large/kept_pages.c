/* Which pages of freed blocks are kept, for which block, and for how long. Each test passes at once
 * on a kernel that cannot move pages. */
#include "blocks.h"

#include "malloc/large/kept_pages.h"

#include <stdlib.h>

static void start(const char *options)
{
    start_with(options);
    if (!kernel_moves_pages()) {
        exit(0);
    }
}

/* Frees blocks of these lengths, which end with 0. Each has its number, from 1, in its first byte.
 */
static void keep(const size_t *lengths)
{
    uint8_t *blocks[80];
    size_t count = 0;
    for (; lengths[count] != 0; count++) {
        blocks[count] = allocate(size_for(lengths[count]));
        *blocks[count] = (uint8_t)(count + 1);
    }
    for (size_t i = 0; i < count; i++) {
        release(blocks[i]);
    }
}

#define KEEP(...) keep((const size_t[]){__VA_ARGS__, 0})

/* The number of the block whose pages a new one gets, or 0. */
static unsigned next_gets(size_t length)
{
    return *(uint8_t *)allocate(size_for(length));
}

static bool release_all(void)
{
    (void)begin_call();
    const bool had_any = kept_pages_release_all();
    end_call();
    return had_any;
}

TEST(the_shortest_that_is_long_enough_is_taken_and_then_the_longest)
{
    static const unsigned order[] = {4, 2, 5, 3, 7, 6, 1, 0};
    start("");
    KEEP(MIB / 4, MIB, 3 * MIB, MIB, 2 * MIB, MIB / 2, MIB / 2);
    for (size_t i = 0; i < COUNT_OF(order); i++) {
        ck_assert_uint_eq(next_gets(MIB), order[i]);
    }
    ASSERT_SOUND();
}

static const struct match {
    size_t kept, wanted;
    bool is_taken;
} matches[] = {{2 * MIB, 256 * KIB, true}, {2 * MIB + PAGE, 256 * KIB, false},
               {256 * KIB, 2 * MIB, true}, {256 * KIB, 2 * MIB + PAGE, false},
               {33 * MIB, 33 * MIB, true}, {33 * MIB + PAGE, 33 * MIB, false}};

TEST_ROUNDS(up_to_33_mib_are_kept_for_a_block_within_eight_times_their_length, COUNT_OF(matches))
{
    start("");
    KEEP(matches[round].kept);
    uint8_t *block = allocate(size_for(matches[round].wanted));
    ck_assert_uint_eq(*block, matches[round].is_taken);
    ck_assert(mapping_of(block)->length == matches[round].wanted && is_guarded(mapping_of(block)));
}

TEST(a_block_that_grows_gets_the_longest)
{
    start("");
    KEEP(MIB, 20 * MIB, 2 * MIB);
    ck_assert_uint_eq(mapping_of(resize(allocate(1), size_for(MIB)))->spare, 19 * MIB);
}

TEST(spare_pages_are_kept_again_with_their_block_and_are_no_other_blocks_to_take)
{
    start("");
    KEEP(4 * MIB);
    uint8_t *block = allocate(size_for(MIB));
    ck_assert_uint_eq(next_gets(MIB), 0);
    release(block);
    ck_assert_uint_eq(mapping_of(allocate(size_for(MIB)))->spare, 3 * MIB);
}

TEST(reuse_of_a_fitting_length_takes_no_system_call_and_its_free_five)
{
    start("");
    KEEP(MIB);
    (void)forget_calls();
    void *block = allocate(size_for(MIB));
    ck_assert_uint_eq(forget_calls(), 0);
    release(block);
    ck_assert_uint_eq(forget_calls(), 5);
}

TEST_ROUNDS(none_are_kept_where_they_would_do_harm, 5)
{
    static const char *const options[] = {"release_delay=0", "leaks=1", "", "", ""};
    start(options[round]);
    if (round == 2) {
        address_limit = 1024 * MIB;
    } else if (round == 3) {
        system_note_locked_memory();
    } else if (round == 4) {
        refuse(REMAP, 1, 1);
        KEEP(MIB);
        (void)forget_calls();
    }
    KEEP(MIB);
    ck_assert(calls[REMAP].count == 0 && !release_all());
    read_only_protect(false);
    read_only.options.leaks = 0;
}

TEST(at_most_64_are_kept)
{
    size_t lengths[67] = {0};
    start("");
    for (size_t i = 0; i < 66; i++) {
        lengths[i] = 256 * KIB;
    }
    keep(lengths);
    for (unsigned number = 66; number > 2; number--) {
        REQUIRE(next_gets(256 * KIB) == number);
    }
    ck_assert_uint_eq(next_gets(256 * KIB), 0);
    KEEP(MIB);
    ck_assert_uint_eq(next_gets(MIB), 1);
}

TEST_ROUNDS(at_most_64_mib_are_kept, 2)
{
    start("");
    KEEP(4 * MIB, 30 * MIB, 30 * MIB + (size_t)round * PAGE);
    ck_assert(next_gets(30 * MIB) != 0 && next_gets(30 * MIB) != 0);
    ck_assert_uint_eq(next_gets(4 * MIB), round == 0);
}

TEST_ROUNDS(spare_pages_count_against_that_budget, 2)
{
    start("");
    void *later[] = {allocate(size_for(30 * MIB)),
                     allocate(size_for(30 * MIB + (size_t)round * PAGE))};
    KEEP(5 * MIB);
    const struct mapping *mapping = mapping_of(allocate(size_for(MIB)));
    const uint8_t *last_spare = mapping->start + 5 * MIB - 1;
    release(later[0]);
    release(later[1]);
    ck_assert_uint_eq(mapping->spare, round == 0 ? 4 * MIB : 0);
    ck_assert(is_mapped(last_spare) == (round == 0) && is_guarded(mapping));
}

TEST_ROUNDS(spare_pages_that_only_serve_as_the_guard_stay, 2)
{
    start("");
    KEEP(MIB + GUARD + (size_t)round * PAGE);
    void *block = allocate(size_for(MIB));
    ck_assert(release_all() == (round == 1));
    ck_assert_uint_eq(mapping_of(block)->spare, round == 0 ? GUARD : 0);
    release(block);
}

TEST_ROUNDS(those_that_were_kept_before_a_time_go_back, 2)
{
    start("");
    KEEP(MIB, MIB);
    (void)forget_calls();
    (void)begin_call();
    kept_pages_release_before(now_ms + (uint64_t)round);
    end_call();
    ck_assert_uint_eq(calls[UNMAP].bytes, (size_t)round * 2 * (MIB + 2 * GUARD));
}

TEST(all_can_go_back_at_once)
{
    start("");
    KEEP(MIB, MIB, MIB);
    ck_assert(release_all());
    ck_assert(!release_all());
}

static const struct failure {
    size_t wanted;
    enum memory_call call;
    size_t allowed;
} failures[] = {{MIB / 2, PROTECT, 0}, {2 * MIB, MAP, 0}, {2 * MIB, REMAP, 1}, {2 * MIB, REMAP, 2}};

TEST_ROUNDS(fresh_pages_serve_if_kept_ones_cannot_be_fitted, COUNT_OF(failures))
{
    const struct failure *failure = &failures[round];
    start("");
    KEEP(MIB);
    const size_t left = costly_left();
    refuse(failure->call, failure->allowed, 1);
    ck_assert_uint_eq(next_gets(failure->wanted), 0);
    ck_assert(costly_left() == left && !release_all());
}

TEST(a_mapping_that_was_lengthened_is_gone)
{
    start("");
    KEEP(MIB);
    const size_t left = costly_left();
    ck_assert(next_gets(2 * MIB) == 1 && costly_left() == left);
}

TEST_ROUNDS(calloc_zeroes_the_reused_pages_and_touches_no_other, 2)
{
    const size_t length = round == 0 ? MIB / 2 : 2 * MIB - 8 * PAGE;
    start("");
    release(memset(allocate(size_for(MIB)), 1, size_for(MIB)));
    const uint8_t *block = allocate_zeroed(size_for(length));
    ck_assert_uint_le(resident_bytes(block, length), MIB + PAGE);
    ck_assert(is_filled(block, size_for(length), 0));
}

TEST_ROUNDS(addresses_that_leave_the_quarantine_serve_the_next_move, 2)
{
    struct mapping closed = {0};
    start("");
    REQUIRE(mapping_reserve(&closed, (struct layout){.length = 33 * MIB + (size_t)round * PAGE}));
    const uint8_t *base = closed.base;
    (void)begin_call();
    kept_pages_exchange_addresses(&closed);
    end_call();
    ck_assert_ptr_eq(closed.base, round == 0 ? NULL : base);
    KEEP(20 * MIB);
    ck_assert((mapping_of(allocate(size_for(20 * MIB)))->base == base) == (round == 0));
}

TEST_ROUNDS(such_addresses_are_held_only_while_pages_may_be_kept, 2)
{
    struct mapping closed = {0};
    start(round == 0 ? "" : "release_delay=0");
    REQUIRE(mapping_reserve(&closed, (struct layout){.length = MIB}));
    const uint8_t *base = closed.base;
    (void)begin_call();
    kept_pages_exchange_addresses(&closed);
    end_call();
    (void)release_all();
    ck_assert(is_mapped(base) == (round == 1));
}

TEST(spare_pages_push_the_oldest_over_the_budget)
{
    size_t lengths[65] = {0};
    start("");
    void *later = allocate(size_for(MIB));
    for (size_t i = 0; i < 64; i++) {
        lengths[i] = i < 63 ? 256 * KIB : 2 * MIB;
    }
    keep(lengths);
    void *block = allocate(size_for(MIB));
    (void)begin_call();
    live_claim(live_lock(block));
    end_call();
    release(later);
    (void)forget_calls();
    (void)begin_call();
    live_settle(entry_of(block));
    end_call();
    ck_assert_uint_eq(calls[UNMAP].count, 1);
}

TEST(they_go_with_the_quarantine_when_addresses_run_out)
{
    start("");
    KEEP(MIB);
    (void)begin_call();
    large_unmap_freed();
    end_call();
    ck_assert(!release_all());
}
