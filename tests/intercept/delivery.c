/* A signal does what it would have done, after the checks if it ends the process. */
#include "process.h"

#undef NDEBUG
#include <assert.h>
#include <setjmp.h>
#include <stdlib.h>
#include <sys/syscall.h>

TEST(the_heap_is_checked_before_a_crash_or_a_request_to_end)
{
    ENDS(-SIGSEGV, "SIGSEGV with leaks", crash());
    ENDS(-SIGSEGV, "SIGSEGV with leaks", raise(SIGSEGV));
    ENDS(-SIGBUS, "SIGBUS with leaks", raise(SIGBUS));
    ENDS(-SIGILL, "SIGILL with leaks", raise(SIGILL));
    ENDS(-SIGFPE, "SIGFPE with leaks", raise(SIGFPE));
    ENDS(-SIGABRT, "SIGABRT with leaks", abort());
    ENDS(-SIGTERM, "SIGTERM with leaks", raise(SIGTERM));
    ENDS(-SIGINT, "SIGINT with leaks", raise(SIGINT));
    ENDS(-SIGHUP, "", raise(SIGHUP));
}

static int raise_sigterm(void)
{
    return raise(SIGTERM);
}

TEST(a_forked_child_is_only_verified_and_a_child_of_vfork_is_not)
{
    ENDS(0, "SIGTERM", REQUIRE(IN_CHILD(fork, raise(SIGTERM)) == -SIGTERM));
    ENDS(0, "", REQUIRE(in_vforked_child(raise_sigterm) == -SIGTERM));
}

TEST(a_signal_that_only_a_wait_lets_in_still_ends_the_process)
{
    ENDS(-SIGINT, "SIGINT with leaks", block(SIGINT); raise(SIGINT); sigsuspend(SET(0)));
}

TEST(a_signal_ends_the_process_where_a_sandbox_forbids_queueing_it)
{
    stand_in.refused_call = SYS_rt_tgsigqueueinfo;
    ENDS(-SIGTERM, "SIGTERM with leaks", raise(SIGTERM));
}

TEST(a_signal_that_the_allocator_puts_off_is_checked_when_it_comes_again)
{
    stand_in.is_busy = true;
    ENDS(-SIGTERM, "SIGTERM with leaks, SIGTERM with leaks", raise(SIGTERM);
         stand_in.is_busy = false; raise(SIGTERM));
}

TEST(a_fault_can_be_neither_ignored_nor_blocked)
{
    ENDS(-SIGSEGV, "SIGSEGV with leaks", signal(SIGSEGV, SIG_IGN); crash());
    ENDS(-SIGSEGV, "SIGSEGV with leaks", signal(SIGSEGV, handler); block(SIGSEGV); crash());
}

TEST(a_sigsegv_that_is_sent_can_be_ignored)
{
    ENDS(0, "", signal(SIGSEGV, SIG_IGN); raise(SIGSEGV); kill(getpid(), SIGSEGV));
}

static void *sees_sigsegv_pending(void *yes)
{
    sigset_t pending;
    return sigpending(&pending) == 0 && sigismember(&pending, SIGSEGV) ? yes : NULL;
}

TEST_ROUNDS(a_blocked_sigsegv_stays_pending_for_the_thread_or_process_it_was_sent_to, 2)
{
    const bool is_for_process = round == 1;
    start();
    sysv_signal(SIGSEGV, handler);
    block(SIGSEGV);
    ck_assert((is_for_process ? kill(getpid(), SIGSEGV) : raise(SIGSEGV)) == 0);
    ck_assert(sees_sigsegv_pending("yes") != NULL && is_blocked(SIGSEGV));
    ck_assert((in_thread(sees_sigsegv_pending, "yes") != NULL) == is_for_process);
    ck_assert_str_eq(events(), "");
    unblock(SIGSEGV);
    ck_assert_str_eq(events(), "handler");
}

static siginfo_t received;

static void receive(int number, siginfo_t *info, void *context)
{
    (void)number, (void)context;
    received = *info;
}

TEST(a_handler_is_told_what_the_kernel_said)
{
    const struct sigaction action = {.sa_sigaction = receive, .sa_flags = SA_SIGINFO};
    start();
    block(SIGSEGV);
    ck_assert(sigaction(SIGUSR1, &action, NULL) == 0 && sigaction(SIGCHLD, &action, NULL) == 0);
    ck_assert(sigqueue(getpid(), SIGUSR1, (union sigval){.sival_int = 7}) == 0);
    ck_assert(received.si_signo == SIGUSR1 && received.si_value.sival_int == 7);
    block(SIGCHLD);
    ck_assert_int_eq(IN_CHILD(fork, LIBC(_exit)(3)), 3);
    unblock(SIGCHLD);
    ck_assert(received.si_code == CLD_EXITED && received.si_status == 3);
}

static sighandler_t late_action;

static void change_action(int number)
{
    (void)number;
    signal(SIGUSR1, late_action);
}

/* The kernel takes both signals at once, and runs the handler of the second first. */
static void change_on_the_way(sighandler_t action)
{
    late_action = action;
    signal(SIGUSR1, handler);
    signal(SIGUSR2, change_action);
    sigprocmask(SIG_BLOCK, SET(SIGUSR1, SIGUSR2), NULL);
    raise(SIGUSR1);
    raise(SIGUSR2);
    sigprocmask(SIG_SETMASK, SET(0), NULL);
}

TEST(a_signal_whose_action_changes_on_its_way_takes_the_new_one)
{
    ENDS(0, "", change_on_the_way(SIG_IGN));
    ENDS(-SIGUSR1, "", change_on_the_way(SIG_DFL));
}

static int raise_sigabrt(void)
{
    return raise(SIGABRT);
}

TEST(the_heap_is_checked_after_a_handler_that_returns_into_abort)
{
    ENDS(-SIGABRT, "handler, SIGABRT with leaks", signal(SIGABRT, handler); abort());
    ENDS(-SIGABRT, "handler, SIGABRT with leaks", signal(SIGABRT, handler); close(STDERR_FILENO);
         __assert_fail("claim", "file", 1, "function"));
}

TEST(a_handled_sigabrt_is_only_verified_and_only_if_libc_may_have_raised_it)
{
    ENDS(0, "handler, the check at a signal", signal(SIGABRT, handler); raise(SIGABRT));
    ENDS(0, "handler", signal(SIGABRT, handler); kill(getpid(), SIGABRT));
    ENDS(0, "handler", signal(SIGABRT, handler); in_vforked_child(raise_sigabrt));
    ENDS(0, "handler", signal(SIGTERM, handler); raise(SIGTERM));
}

static sigjmp_buf way_out;

static void jump_out(int number)
{
    siglongjmp(way_out, number);
}

TEST(an_abort_that_the_program_jumps_out_of_is_forgotten)
{
    start();
    signal(SIGABRT, jump_out);
    if (sigsetjmp(way_out, true) == 0) {
        abort();
    }
    signal(SIGABRT, handler);
    raise(SIGABRT);
    ck_assert_str_eq(events(), "handler, the check at a signal");
}
