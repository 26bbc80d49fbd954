/* The program reads back the masks that it set, but the kernel never has SIGSEGV blocked. */
#include "memory.h"
#include "process.h"

#include <errno.h>
#include <setjmp.h>
#include <ucontext.h>

static bool hides_sigsegv(void)
{
    return is_blocked(SIGSEGV) && !is_really_blocked(SIGSEGV);
}

TEST(each_way_to_change_a_mask_reads_back)
{
    sigset_t former;
    start();
    block(SIGHUP);
    block(SIGSEGV);
    block(SIGUSR1);
    ck_assert(hides_sigsegv() && guard_reports());
    ck_assert(is_really_blocked(SIGHUP) && is_really_blocked(SIGUSR1));
    unblock(SIGHUP);
    ck_assert(hides_sigsegv() && !is_blocked(SIGHUP) && is_blocked(SIGUSR1));
    ck_assert(sigprocmask(SIG_SETMASK, SET(SIGINT), &former) == 0);
    ck_assert(sigismember(&former, SIGSEGV) && sigismember(&former, SIGUSR1));
    ck_assert(!is_blocked(SIGSEGV) && !is_blocked(SIGUSR1) && is_blocked(SIGINT));
    ck_assert(sigprocmask(SIG_SETMASK, SET(SIGSEGV, SIGKILL), NULL) == 0 && hides_sigsegv());
    unblock(SIGSEGV);
    ck_assert(!is_blocked(SIGSEGV));
}

TEST(a_query_changes_nothing_whatever_its_first_argument)
{
    static const int ways[] = {SIG_BLOCK, SIG_UNBLOCK, SIG_SETMASK, -1};
    start();
    block(SIGSEGV);
    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        sigset_t mask;
        ck_assert(sigprocmask(ways[i], NULL, &mask) == 0 && sigismember(&mask, SIGSEGV));
        ck_assert(hides_sigsegv());
    }
}

TEST(a_bad_change_is_refused_as_ever)
{
    start();
    errno = EDOM;
    REQUIRE(sigprocmask(SIG_BLOCK, SET(SIGHUP), NULL) == 0 && errno == EDOM);
    REQUIRE(pthread_sigmask(-1, SET(SIGSEGV), NULL) == EINVAL && errno == EDOM);
    REQUIRE(sigprocmask(-1, SET(SIGSEGV), NULL) == -1 && errno == EINVAL);
    ck_assert(!is_blocked(SIGSEGV));
    ck_assert_int_eq(pthread_sigmask(SIG_BLOCK, NULL, (void *)memory_closed_page()), EFAULT);
}

TEST(the_older_calls_read_and_change_the_same_mask)
{
    const int bit = 1 << (SIGSEGV - 1);
    start();
    ck_assert(sighold(SIGSEGV) == 0 && hides_sigsegv());
    ck_assert(sigrelse(SIGSEGV) == 0 && !is_blocked(SIGSEGV));
    ck_assert((sigblock(bit) & bit) == 0 && hides_sigsegv());
    ck_assert((sigsetmask(0) & bit) != 0 && !is_blocked(SIGSEGV));
}

TEST(a_mask_from_before_the_start_is_taken_over)
{
    block(SIGSEGV);
    ck_assert(is_really_blocked(SIGSEGV));
    start();
    ck_assert(hides_sigsegv());
}

TEST(a_mask_that_a_system_call_replaces_is_forgotten)
{
    start();
    sigprocmask(SIG_BLOCK, SET(SIGSEGV, SIGHUP), NULL);
    LIBC(sigprocmask)(SIG_SETMASK, SET(0), NULL);
    ck_assert(!is_blocked(SIGSEGV));
    ck_assert(sighold(SIGUSR1) == 0 && !is_blocked(SIGSEGV));
}

static void expect_hidden(int number)
{
    REQUIRE(hides_sigsegv() && guard_reports());
    handler(number);
}

static void expect_really_blocked(int number)
{
    REQUIRE(is_really_blocked(number));
    handler(number);
}

TEST(a_handler_hides_sigsegv_unless_it_is_the_handler_of_that)
{
    const struct sigaction action = {.sa_handler = expect_hidden, .sa_mask = *SET(SIGSEGV)};
    ENDS(0, "handler", sigaction(SIGUSR1, &action, NULL); raise(SIGUSR1);
         REQUIRE(!is_blocked(SIGSEGV)));
    ENDS(0, "handler", signal(SIGSEGV, expect_really_blocked); raise(SIGSEGV));
}

static void unblock_sigsegv(int number)
{
    (void)number;
    unblock(SIGSEGV);
}

TEST(what_a_handler_does_to_the_mask_ends_with_it)
{
    start();
    signal(SIGUSR1, unblock_sigsegv);
    block(SIGSEGV);
    raise(SIGUSR1);
    ck_assert(hides_sigsegv());
}

static int flip_sigsegv(void)
{
    const bool was_blocked = is_blocked(SIGSEGV);
    (was_blocked ? unblock : block)(SIGSEGV);
    return is_blocked(SIGSEGV) == was_blocked;
}

TEST(a_child_of_vfork_changes_only_its_own_mask)
{
    start();
    ck_assert(in_vforked_child(flip_sigsegv) == 0 && !is_blocked(SIGSEGV));
    block(SIGSEGV);
    ck_assert(in_vforked_child(flip_sigsegv) == 0 && hides_sigsegv());
}

/* Each saves the mask, sets `between`, and goes back. */
static void by_siglongjmp(const sigset_t *between)
{
    sigjmp_buf saved;
    if (sigsetjmp(saved, true) == 0) {
        sigprocmask(SIG_SETMASK, between, NULL);
        siglongjmp(saved, 1);
    }
}

static void by_context(const sigset_t *between, bool swaps)
{
    ucontext_t saved;
    ucontext_t left;
    volatile bool is_back = false;
    getcontext(&saved);
    if (!is_back) {
        is_back = true;
        sigprocmask(SIG_SETMASK, between, NULL);
        (void)(swaps ? swapcontext(&left, &saved) : setcontext(&saved));
    }
}

static bool is_blocked_after_jump(int way, const sigset_t *saved, const sigset_t *between)
{
    sigprocmask(SIG_SETMASK, saved, NULL);
    if (way == 0) {
        by_siglongjmp(between);
    } else {
        by_context(between, way == 2);
    }
    return is_blocked(SIGSEGV);
}

TEST_ROUNDS(after_a_jump_sigsegv_reads_as_blocked_only_with_sigbus, 3)
{
    start();
    ck_assert(!is_blocked_after_jump(round, SET(SIGBUS), SET(0)));
    ck_assert(is_blocked_after_jump(round, SET(SIGSEGV, SIGBUS), SET(SIGHUP)));
    ck_assert(!is_blocked_after_jump(round, SET(SIGHUP), SET(SIGSEGV)));
}
