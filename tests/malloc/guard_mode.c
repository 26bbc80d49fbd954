/* mode=guard:guard_memory=64M, with either kind of guard. */
#include "helpers.h"

static void write_into_the_slack(size_t size)
{
    char *block = malloc(size);
    poke(block, (ptrdiff_t)size);
    fputs("went on\n", stderr);
    free(opaque(block));
}

TEST(a_write_stops_at_once_unless_it_is_in_the_slack)
{
    ASSERT_STOPS(write_into_the_slack, 48, "overflow");
    ASSERT_STOPS(write_into_the_slack, 0, "overflow");
    run_in_child(write_into_the_slack, 45, &outcome);
    ASSERT_SAID("went on\n\npicket: overflow, noticed by free");
}

static void exceed_the_budget(size_t writes_to_hot_block)
{
    volatile char *last = NULL;
    for (int i = 0; i < 20000; i++) {
        last = opaque(malloc(48));
    }
    if (writes_to_hot_block != 0) {
        last[48] = 0;
        free(opaque((void *)last));
    }
    write_into_the_slack(48);
}

TEST(near_the_budget_it_says_so_once_and_guards_only_cold_stacks)
{
    run_in_child(exceed_the_budget, false, &outcome);
    ck_assert_uint_eq(times_said("canaries only"), 1);
    ASSERT_SAID("picket: overflow, noticed by a guard page");
    run_in_child(exceed_the_budget, true, &outcome);
    ASSERT_SAID("picket: overflow, noticed by free");
}

TEST(ranges_are_reused_as_good_as_new)
{
    for (int i = 0; i < 9000; i++) {
        void *block = opaque(calloc(1, 100));
        REQUIRE(is_filled(block, 100, 0));
        free(memset(block, 'u', 100));
    }
    ASSERT_STOPS(write_into_the_slack, 48, "overflow");
    ASSERT_SOUND();
}
