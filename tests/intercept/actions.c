/* The program reads back the actions that it set, and guards report under any of them. */
#include "process.h"

#include <errno.h>

static struct sigaction action_of(int number)
{
    struct sigaction action;
    REQUIRE(sigaction(number, NULL, &action) == 0);
    return action;
}

#define FLAGS_OF(number)                                                                           \
    (action_of(number).sa_flags & (SA_SIGINFO | SA_ONSTACK | SA_RESTART | SA_NODEFER))

static const int numbers[] = {SIGSEGV, SIGTERM, SIGUSR1};

TEST_ROUNDS(an_action_reads_back_as_it_was_set, COUNT_OF(numbers))
{
    const int number = numbers[round];
    const struct sigaction wanted = {
        .sa_handler = handler, .sa_mask = *SET(SIGHUP), .sa_flags = SA_NODEFER};
    struct sigaction former;
    start();
    ck_assert(sigaction(number, &wanted, &former) == 0 && former.sa_handler == SIG_DFL);
    ck_assert((former.sa_flags & (SA_SIGINFO | SA_ONSTACK)) == 0);
    former = action_of(number);
    ck_assert(former.sa_handler == handler && sigismember(&former.sa_mask, SIGHUP));
    ck_assert_int_eq(FLAGS_OF(number), SA_NODEFER);
    ck_assert(signal(number, SIG_IGN) == handler);
    ck_assert(signal(number, SIG_DFL) == SIG_IGN);
    ck_assert(signal(number, handler) == SIG_DFL);
}

TEST(an_action_reads_back_before_the_start_too)
{
    ck_assert(sigaction(SIGUSR1, &(struct sigaction){.sa_flags = SA_NODEFER}, NULL) == 0);
    ck_assert_int_eq(FLAGS_OF(SIGUSR1), SA_NODEFER);
}

TEST(what_siginterrupt_changes_reads_back)
{
    start();
    signal(SIGUSR1, handler);
    ck_assert_int_eq(FLAGS_OF(SIGUSR1), SA_RESTART);
    siginterrupt(SIGUSR1, true);
    ck_assert_int_eq(FLAGS_OF(SIGUSR1), 0);
}

TEST(a_bad_action_is_refused_as_ever)
{
    start();
    ck_assert(signal(SIGKILL, handler) == SIG_ERR && errno == EINVAL);
    ck_assert(sigaction(NSIG, NULL, &(struct sigaction){0}) < 0 && errno == EINVAL);
    ck_assert(sigignore(-1) < 0 && sigignore(1 << 28) < 0 && errno == EINVAL);
}

TEST(signals_that_need_no_check_are_left_to_the_kernel)
{
    start();
    signal(SIGCHLD, SIG_DFL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGTERM, SIG_IGN);
    ck_assert(real_handler(SIGCHLD) == SIG_DFL && real_handler(SIGHUP) == SIG_DFL);
    ck_assert(real_handler(SIGPIPE) == SIG_IGN && real_handler(SIGTERM) == SIG_IGN);
}

TEST(process_1_gets_no_handler_for_signals_that_cannot_end_it)
{
    stand_in.pid = 1;
    start();
    ck_assert(real_handler(SIGTERM) == SIG_DFL && real_handler(SIGINT) == SIG_DFL);
    ck_assert(real_handler(SIGABRT) != SIG_DFL);
}

TEST(guards_report_under_any_action)
{
    ENDS(0, "", REQUIRE(guard_reports()));
    ENDS(0, "", signal(SIGSEGV, handler); REQUIRE(guard_reports()));
    ENDS(0, "", signal(SIGSEGV, SIG_IGN); REQUIRE(guard_reports()));
    ENDS(0, "", sigignore(SIGSEGV); REQUIRE(guard_reports()));
    ENDS(0, "", sigset(SIGSEGV, SIG_HOLD); REQUIRE(guard_reports()));
    ENDS(0, "", sigaction(SIGSEGV, &(struct sigaction){0}, NULL); REQUIRE(guard_reports()));
}

TEST(a_handler_for_one_signal_gives_way_to_the_checks)
{
    ENDS(-SIGTERM, "handler, SIGTERM with leaks", sysv_signal(SIGTERM, handler); raise(SIGTERM);
         raise(SIGTERM));
    ENDS(-SIGSEGV, "handler, SIGSEGV with leaks", sysv_signal(SIGSEGV, handler); crash());
}

TEST(a_guard_does_not_use_up_a_handler_for_one_signal)
{
    start();
    sysv_signal(SIGSEGV, handler);
    ck_assert(guard_reports() && guard_reports() && action_of(SIGSEGV).sa_handler == handler);
    raise(SIGSEGV);
    ck_assert_str_eq(events(), "handler");
    ck_assert(action_of(SIGSEGV).sa_handler == SIG_DFL && guard_reports());
}

TEST_ROUNDS(sigset_holds_a_signal_and_keeps_its_handler, COUNT_OF(numbers))
{
    const int number = numbers[round];
    start();
    ck_assert(sigset(number, handler) == SIG_DFL && sigset(number, SIG_HOLD) == handler);
    ck_assert(is_blocked(number) && action_of(number).sa_handler == handler);
    ck_assert(sigset(number, handler) == SIG_HOLD && !is_blocked(number));
}

static int reset_sigusr1(void)
{
    return signal(SIGUSR1, SIG_DFL) != handler;
}

TEST(a_child_of_vfork_leaves_the_actions_of_its_parent_alone)
{
    ENDS(0, "handler", signal(SIGUSR1, handler); REQUIRE(in_vforked_child(reset_sigusr1) == 0);
         raise(SIGUSR1));
}
