/* What libpicket-intercept.so uses of the library, called without it. */
#include "lose.h"

#include "malloc/base/private.h"

#include <picket/testing.h>

static void make_mistakes(size_t size)
{
    char *block = malloc(size);
    const struct checked_access access = {"memcpy", block, size + 1, .is_write = false};
    picket_private_refuse(&access, NULL);
    picket_private_overlap(&access, block + 1, NULL);
    picket_private_notice("a notice");
    poke(block, (ptrdiff_t)size);
    picket_private_call("execve", false);
}

TEST(its_findings_and_notices_are_reported)
{
    run_in_child(make_mistakes, 10, &outcome);
    ASSERT_SAID("read out of bounds, noticed by memcpy");
    ck_assert_uint_eq(times_said("noticed by memcpy"), 2);
    ASSERT_SAID("picket: note: a notice");
    ASSERT_SAID("overflow, noticed by execve");
}

static void overflow_through_libc_in_a_scope(size_t size)
{
    static char *volatile block;
    picket_test_begin();
    block = malloc(size);
    picket_private_refuse(&(struct checked_access){"memset", block, size + 1, .is_write = true},
                          NULL);
    poke(block, (ptrdiff_t)size);
    _exit(picket_test_end());
}

TEST(damage_that_was_reported_as_it_happened_does_not_fail_a_scope)
{
    run_in_child(overflow_through_libc_in_a_scope, 10, &outcome);
    ck_assert(outcome.status == 1 && times_said("picket: overflow") == 1);
}

static void handle_segv(int number, siginfo_t *info, void *context)
{
    if (!picket_private_guard(info, context)) {
        _exit(picket_private_signal(info, context, false) ? number : 1);
    }
}

static void write_to(size_t address)
{
    (void)opaque(malloc(MIB));
    sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = handle_segv, .sa_flags = SA_SIGINFO},
              NULL);
    poke((void *)address, 0);
}

TEST(the_touch_of_a_freed_block_goes_on_and_any_other_crash_is_described)
{
    void *block = malloc(MIB);
    const size_t address = (size_t)opaque(block);
    free(block);
    run_in_child(write_to, address, &outcome);
    ck_assert(outcome.status == 0 && reported(&outcome, "write after free"));
    run_in_child(write_to, 8, &outcome);
    ck_assert_int_eq(outcome.status, SIGSEGV);
    ASSERT_SAID("SIGSEGV at 0x8, which is NULL plus an offset");
}

TEST(a_touch_that_cannot_be_let_through_aborts)
{
    const size_t second_guard_page = (size_t)valloc(MIB) + MIB + 2 * (size_t)getpagesize();
    ASSERT_STOPS(write_to, second_guard_page, "overflow");
}

static void lose_with_each_hint(size_t unused)
{
    (void)unused;
    lose(11, picket_private_exempt);
    picket_private_exempt_all(true);
    lose(22, NULL);
    picket_private_exempt_all(false);
    picket_private_root(&outcome, 1, false);
    _exit(picket_private_leaks(false));
}

TEST(hints_reach_the_search_for_leaks)
{
    run_in_child(lose_with_each_hint, 0, &outcome);
    ck_assert_int_eq(outcome.status, 0);
    ASSERT_SAID("could not be unregistered");
}

static void search_four_times(size_t size)
{
    lose(size, NULL);
    _exit(picket_private_leaks(false) && picket_private_leaks(true) &&
          !picket_private_leaks(true) && picket_private_leaks(false));
}

TEST(the_last_search_is_made_once_and_others_at_any_time)
{
    run_in_child(search_four_times, 33, &outcome);
    ck_assert(outcome.status == 1 && times_said("lost 33 bytes") == 3);
}
