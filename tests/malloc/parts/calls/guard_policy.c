/* Which blocks get a guard. Only the choice is made here, so most tests map nothing. */
#include "fixture.h"

#include "malloc/base/site.h"
#include "malloc/guard_policy.h"

#define FULL_RATE 16384

static enum placement choose_for(const struct request *request, picket_owner site)
{
    struct thread_data *thread = begin_call();
    const enum placement placement = guard_policy_choose(thread, request, site);
    end_call();
    return placement;
}

/* A stack of one frame, which is different for each number. */
static picket_owner numbered(size_t number)
{
    return site_of(&(struct request){.caller = (const void *)((uintptr_t)choose_for + number)});
}

static enum placement choose(picket_owner site)
{
    return choose_for(&(struct request){.size = 1}, site);
}

/* How many blocks in a row are guarded, while the thread's share of its rate stays as it is. */
static size_t guarded_in_a_row(picket_owner site)
{
    const uint64_t guarded = thread_own_data()->guarded;
    size_t count = 0;
    for (; count < 1000 && choose(site) != WITH_ROOM_BEHIND; count++) {
        REQUIRE(thread_own_data()->guarded-- == guarded + 1);
    }
    return count;
}

static const struct placing {
    const char *options;
    enum placement placement;
} placings[] = {{"", WITH_ROOM_BEHIND},
                {"mode=debug", WITH_ROOM_BEHIND},
                {"focus=3", WITH_ROOM_BEHIND},
                {"budget_guards=1", AGAINST_BACK_GUARD},
                {"sample=1", AGAINST_BACK_GUARD},
                {"mode=guard", AGAINST_BACK_GUARD},
                {"mode=exact", EXACTLY_AGAINST_BACK_GUARD},
                {"mode=exact:guard=front", AGAINST_FRONT_GUARD}};

TEST_ROUNDS(each_setting_has_its_placement, COUNT_OF(placings))
{
    start_with(placings[round].options);
    ck_assert_int_eq(choose(numbered(1)), placings[round].placement);
    ck_assert_uint_eq(reported.notices, 0);
}

TEST(without_memory_for_its_counts_it_guards_nothing_and_says_so)
{
    refuse(MAP, 0, 1);
    start_with("mode=guard");
    ck_assert(choose(numbered(1)) == WITH_ROOM_BEHIND && reported.notices == 1);
}

static const struct quota {
    uint64_t guarded, allocations;
    size_t blocks;
} quotas[] = {{0, 0, 256},
              {FULL_RATE / 4 - 1, 0, 256},
              {FULL_RATE / 4, 0, 16},
              {FULL_RATE / 4, 128, 256},
              {FULL_RATE / 2, 0, 2},
              {FULL_RATE - 1, 0, 2}, /* since its call is new */
              {FULL_RATE, 0, 0}};

TEST_ROUNDS(a_stacks_quota_falls_as_the_threads_rate_is_used_up, COUNT_OF(quotas))
{
    start_with("budget_guards=1:key=1");
    struct thread_data *own = thread_own_data();
    own->guarded = quotas[round].guarded;
    own->counts.allocations = own->counts.frees = quotas[round].allocations;
    ck_assert_uint_eq(guarded_in_a_row(numbered(1)), quotas[round].blocks);
    ck_assert_uint_eq(guarded_in_a_row(numbered(2)), quotas[round].blocks);
}

TEST(a_hot_stack_is_sampled_once_in_2048_blocks)
{
    size_t count = 0;
    start_with("budget_guards=1:key=1");
    (void)guarded_in_a_row(numbered(1));
    thread_own_data()->guarded = FULL_RATE / 2;
    for (size_t i = 0; i < (size_t)40 * 2048; i++) {
        count += choose(numbered(1)) != WITH_ROOM_BEHIND;
    }
    ck_assert(count >= 25 && count <= 55);
}

TEST_ROUNDS(a_copy_counts_as_one_more_block_for_each_16_kib, 2)
{
    start_with("budget_guards=1:key=1");
    (void)choose_for(&(struct request){.pointer = round == 0 ? NULL : &round, .size = 160 * KIB},
                     numbered(1));
    ck_assert_uint_eq(guarded_in_a_row(numbered(1)), round == 0 ? 255 : 245);
}

/* NOLINTNEXTLINE(misc-no-recursion): the stacks that recursion makes are the subject */
static __attribute__((noinline)) picket_owner site_at_depth(size_t depth)
{
    static volatile size_t returns;
    const picket_owner site =
        depth == 0 ? site_of(&(struct request){.caller = CALLER}) : site_at_depth(depth - 1);
    returns++;
    return site;
}

TEST(the_last_of_the_budget_is_for_stacks_with_a_new_call)
{
    static volatile size_t depth;
    start_with("mode=debug:budget_guards=1:key=1");
    thread_own_data()->guarded = FULL_RATE - 1;
    for (depth = 1; depth <= 3; depth++) {
        ck_assert_uint_eq(guarded_in_a_row(site_at_depth(depth)), depth == 1 ? 2 : 0);
    }
    ck_assert_uint_eq(guarded_in_a_row(site_at_depth(1)), 2);
}

static void guard_blocks(size_t count)
{
    const picket_owner site = numbered(100);
    for (size_t i = 0; i < count; i++) {
        count_allocation(begin_call(), 1);
        REQUIRE(large_allocate_guarded(&(struct request){.size = 1}, site, AGAINST_BACK_GUARD));
        end_call();
    }
}

TEST(live_guarded_blocks_may_take_12_mib_and_an_eighth_of_the_pools)
{
    start_with("budget_guards=1:key=1");
    guard_blocks(12 * MIB / 4 / PAGE - 1);
    ck_assert_uint_eq(guarded_in_a_row(numbered(1)), 256);
    guard_blocks(1);
    ck_assert_uint_eq(guarded_in_a_row(numbered(2)), 16);
    (void)begin_call();
    arena_prepare(&arenas[0]);
    end_call();
    ck_assert_uint_eq(guarded_in_a_row(numbered(3)), 256);
}

/* Each of these allows 16 blocks. */
TEST_ROUNDS(guard_mode_thins_out_in_the_last_quarter_of_any_limit, 3)
{
    static const size_t blocks[] = {1000, 256, 16, 2, 2, 0};
    static const char *const options[] = {"mode=guard:key=1:guard_memory=64k",
                                          "mode=guard:key=1:guard_method=mprotect",
                                          "mode=guard:key=1"};
    vma_limit = round == 1 ? 18 * 8 : vma_limit;
    address_limit = round == 2 ? (size_t)16 * 16 * 5 * PAGE : SIZE_MAX;
    start_with(options[round]);
    guard_blocks(11);
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        ck_assert_uint_eq(guarded_in_a_row(numbered(i + 1)), blocks[i]);
        ck_assert_uint_eq(reported.notices, i != 0);
        guard_blocks(i + 1 < COUNT_OF(blocks));
    }
}

TEST_ROUNDS(the_stack_in_focus_has_every_block_guarded_on_the_side_that_is_named, 2)
{
    start_with("mode=debug:focus=3:guard_memory=4k");
    const picket_owner site = site_at_depth(0);
    read_only_protect(false);
    read_only.options.focus = stack_name(site_stack(site).stack) - (size_t)round;
    for (size_t i = 0; i < 300; i++) {
        REQUIRE(choose(site) == (round == 0 ? EXACTLY_AGAINST_BACK_GUARD : AGAINST_FRONT_GUARD));
    }
    ck_assert(choose(site_at_depth(1)) == WITH_ROOM_BEHIND && reported.notices == 0);
    guard_blocks(1);
    ck_assert(choose(site) == WITH_ROOM_BEHIND && reported.notices == 1);
}

TEST_ROUNDS(samples_lie_from_1_to_2n_minus_1_blocks_apart_on_either_path, 2)
{
    size_t gaps[8] = {0};
    size_t gap = 0;
    start_with(round == 0 ? "sample=3:key=1" : "sample=3:key=1:focus=3");
    for (size_t i = 0; i < 300; i++) {
        const bool is_guarded = pagemap_find(allocate(1)) == NULL;
        gaps[smaller(++gap, 7)] += is_guarded;
        gap = is_guarded ? 0 : gap;
    }
    for (gap = 1; gap < COUNT_OF(gaps); gap++) {
        ck_assert((gaps[gap] >= 5) == (gap <= 5) && (gap <= 5 || gaps[gap] == 0));
    }
}

TEST(threads_of_different_arenas_sample_differently)
{
    static struct thread_data threads[2];
    start_with("sample=1000000:key=1");
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        threads[i].cache.arena = &arenas[i];
        ck_assert_int_eq(guard_policy_choose(&threads[i], &(struct request){0}, 1),
                         WITH_ROOM_BEHIND);
        ck_assert_uint_lt(threads[i].next_sample, 1000000);
    }
    ck_assert_uint_ne(threads[0].next_sample, threads[1].next_sample);
}
