/* Which checks run at each way to end, and when they wait. */
#include "scene.h"

#include "debug/report/format.h"
#include "malloc/inspect/ending.h"
#include "malloc/inspect/leak_hints.h"

#include <ucontext.h>

static ucontext_t context;

static bool end_at(int number, bool may_search)
{
    REQUIRE(getcontext(&context) == 0);
    return ending_at_signal(&(siginfo_t){.si_signo = number}, &context, may_search);
}

static void at_call(bool may_search)
{
    ending_at_call("_exit", may_search);
}

static void at_sigterm(bool may_search)
{
    ck_assert(end_at(SIGTERM, may_search));
}

static void at_sigint(bool may_search)
{
    ck_assert(end_at(SIGINT, may_search));
}

static void at_crash(bool may_search)
{
    ck_assert(end_at(SIGABRT, may_search));
}

static void at_exit(bool may_search)
{
    (void)may_search;
    ending_at_exit();
}

static void on_request(bool may_search)
{
    (void)may_search;
    REQUIRE(getcontext(&context) == 0);
    ck_assert(ending_check_and_go_on(&context));
}

static const struct end {
    void (*run)(bool may_search);
    const char *name;
} ends[] = {{at_call, "_exit"},
            {at_sigterm, "the check at a signal"},
            {at_sigint, "the check at a signal"},
            {at_crash, "the check after a crash"},
            {at_exit, NULL},
            {on_request, "the check at a signal"}};

/* The first few. */
#define ENDS_THAT_MAY_NOT_SEARCH 4

TEST_ROUNDS(each_end_verifies_and_then_lets_the_next_check_run, COUNT_OF(ends))
{
    start_with("on_fault=continue");
    pretend.time_passes = true;
    const uint64_t start = now_ms;
    (void)overflowed(SMALL);
    ends[round].run(true);
    ck_assert_pstr_eq(only_finding(PICKET_FAULT_OVERFLOW)->noticed_by, ends[round].name);
    ck_assert_uint_eq(reported.notices, ends[round].run == on_request); /* what is held */
    on_request(true);
    ck_assert_uint_eq(now_ms, start);
}

TEST_ROUNDS(each_end_searches_and_lists_holders_as_the_options_say, COUNT_OF(ends))
{
    start_with("leaks:holders=1");
    (void)lose(SMALL);
    (void)allocate(MEDIUM);
    ends[round].run(true);
    ck_assert_uint_ne(leaked.count, 0);
    ck_assert_ptr_null(strstr(said.text, "holder 2"));
    ck_assert(has_said("holder 1"));
}

TEST_ROUNDS(no_end_searches_unasked, COUNT_OF(ends))
{
    (void)lose(SMALL);
    ends[round].run(true);
    ck_assert_uint_eq(leaked.count, 0);
    ck_assert_int_eq(has_said("holder 1"), ends[round].run == on_request);
}

TEST_ROUNDS(an_end_that_may_not_search_lists_no_holders_either, ENDS_THAT_MAY_NOT_SEARCH)
{
    start_with("leaks:holders=1");
    (void)lose(SMALL);
    ends[round].run(false);
    ck_assert(leaked.count == 0 && !has_said("holder"));
}

TEST_ROUNDS(the_programs_last_search_stands_in_for_that_at_an_end, COUNT_OF(ends))
{
    start_with("leaks");
    (void)lose(SMALL);
    ck_assert(leak_hints_claim_last_search() && !leak_hints_claim_last_search());
    ends[round].run(true);
    ck_assert_uint_eq(leaked.count, ends[round].run == on_request);
}

TEST_ROUNDS(only_a_crash_is_described_and_told_that_the_heap_is_sound, COUNT_OF(ends) - 1)
{
    const bool is_crash = ends[round].run == at_crash;
    ends[round].run(true);
    ck_assert_int_eq(has_said(NOTICE_CRASH), is_crash);
    ck_assert_str_eq(reported.last_notice, is_crash ? NOTICE_SOUND : "");
}

TEST(a_request_is_told_that_the_heap_is_sound)
{
    on_request(true);
    ck_assert_uint_eq(reported.notices, 2); /* and what is held */
}

TEST(only_exit_aborts_at_a_finding)
{
    for (size_t i = 0; i < COUNT_OF(ends); i++) {
        if (ends[i].run != at_exit) {
            (void)overflowed(SMALL);
            ends[i].run(true);
        }
    }
    (void)overflowed(SMALL);
    ASSERT_ABORTS(ending_at_exit());
    ck_assert_uint_eq(reported.count, COUNT_OF(ends));
}

TEST(the_abort_after_a_report_is_no_crash)
{
    ASSERT_ABORTS(findings_abort());
    at_crash(true);
    ASSERT_SILENT();
}

/* ---- Ends that meet ---- */

static void run_during_checks(void (*meanwhile)(void))
{
    start_with("mode=debug:holders=1");
    (void)allocate(SMALL);
    said.meanwhile = meanwhile;
    pretend.time_passes = true;
    at_call(true);
    ck_assert(said.meanwhile == NULL);
}

static void end_again(void)
{
    said.text[0] = '\0';
    at_call(true);
    at_crash(true);
    ck_assert(!ending_check_and_go_on(&context));
    (void)begin_call();
    at_sigterm(true);
    end_call();
    ASSERT_SILENT();
}

TEST(an_end_that_interrupts_the_checks_does_not_begin_them_again)
{
    run_during_checks(end_again);
}

static void *end_and_count_the_wait(void *unused)
{
    const uint64_t start = now_ms;
    at_call(false);
    ck_assert_uint_eq(now_ms - start, 10000);
    return unused;
}

static void end_in_another_thread(void)
{
    run_in_thread(end_and_count_the_wait, NULL);
}

TEST(a_second_thread_waits_ten_seconds_for_the_first_ones_checks)
{
    run_during_checks(end_in_another_thread);
}

/* ---- Signals that interrupt a call ---- */

static volatile sig_atomic_t raised;

static void count_signal(int number)
{
    raised += number == SIGTERM;
}

TEST(a_request_to_end_is_raised_again_once_the_call_is_over)
{
    start_with("mode=debug");
    signal(SIGTERM, count_signal);
    ck_assert(end_at(SIGTERM, true));
    (void)begin_call();
    ck_assert(!end_at(SIGTERM, true));
    (void)allocate(SMALL); /* by another handler */
    ck_assert_int_eq(raised, 0);
    end_call();
    release(allocate(SMALL));
    ck_assert_int_eq(raised, 1);
}

TEST(a_crash_or_a_second_signal_does_not_wait)
{
    start_with("mode=debug");
    (void)begin_call();
    ck_assert(end_at(SIGABRT, true));
    ck_assert(!end_at(SIGINT, true) && end_at(SIGINT, true));
    end_call();
    ck_assert(has_said("the check at a signal could not verify the heap"));
}

TEST(a_signal_does_not_wait_for_the_fast_path)
{
    (void)begin_call();
    ck_assert_int_eq(end_at(SIGTERM, true), fast_path_thread != NULL);
    end_call();
}

static void *request_in_vain(void *unused)
{
    ck_assert(!ending_check_and_go_on(&context));
    return unused;
}

TEST(a_request_is_put_off_inside_the_allocator_and_during_a_fork)
{
    pretend.time_passes = true;
    (void)begin_call();
    request_in_vain(NULL);
    end_call();
    REQUIRE(registry_lock(NO_DEADLINE));
    request_in_vain(NULL);
    registry_note_fork(true);
    run_in_thread(request_in_vain, NULL);
    registry_note_fork(false);
    registry_unlock();
}
