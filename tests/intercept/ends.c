/* The checks at the calls that end a program, and what the next one inherits. */
#include "process.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>

#define AT_EXEC "the check at exec"

TEST(the_heap_is_checked_at_an_exit_without_handlers)
{
    ENDS(3, "the check at _exit with leaks", _exit(3));
    ENDS(3, "the check at _exit with leaks", _Exit(3));
    ENDS(3, "the check at quick_exit with leaks", quick_exit(3));
}

static int exit_at_once(void)
{
    _exit(3);
}

TEST(a_forked_child_is_only_verified_and_a_child_of_vfork_is_not)
{
    ENDS(0, "the check at _exit", IN_CHILD(fork, _exit(3)));
    ENDS(0, "the check at _exit, the check at _exit with leaks", IN_CHILD(_Fork, _exit(3));
         _exit(0));
    ENDS(0, "", REQUIRE(in_vforked_child(exit_at_once) == 3));
}

TEST(each_exec_is_verified_and_passes_on_its_words_and_variables)
{
    char *words[] = {"sh", "-c", "exit $STATUS", NULL};
    char *variables[] = {"STATUS=5", NULL};
    setenv("STATUS", "4", true);
    ENDS(4, AT_EXEC, execv("/bin/sh", words));
    ENDS(4, AT_EXEC, execvp("sh", words));
    ENDS(5, AT_EXEC, execve("/bin/sh", words, variables));
    ENDS(5, AT_EXEC, execvpe("sh", words, variables));
    ENDS(5, AT_EXEC, fexecve(open("/bin/sh", O_RDONLY), words, variables));
    ENDS(5, AT_EXEC, execveat(AT_FDCWD, "/bin/sh", words, variables, 0));
    ENDS(4, AT_EXEC, execlp("sh", "sh", "-c", "exit $STATUS", NULL));
    ENDS(5, AT_EXEC, execle("/bin/sh", "sh", "-c", "exit $STATUS", NULL, variables));
    ENDS(7, AT_EXEC, execl("/bin/sh", "/bin/sh", "-c", "exit ${#0}", NULL));
}

TEST(a_search_of_path_by_the_program_is_verified_once_and_then_where_a_file_is)
{
    start();
    ck_assert(execl("/no/such/file", "file", NULL) < 0 && errno == ENOENT);
    ck_assert_str_eq(events(), AT_EXEC);
    ck_assert(execl("/nor/this/file", "file", NULL) < 0 && errno == ENOENT);
    ck_assert_str_eq(events(), "");
    ck_assert(execl("/dev/null", "null", NULL) < 0 && errno == EACCES);
    ck_assert_str_eq(events(), AT_EXEC);
    ck_assert(execlp("no such file", "file", NULL) < 0);
    ck_assert_str_eq(events(), AT_EXEC);
}

/* ---- While a thread makes the checks for a fatal signal ---- */

static void *begin_dying(void *unused)
{
    stand_in.is_busy = true;
    raise(SIGINT);
    (void)events();
    return unused;
}

TEST(other_threads_wait_before_they_end_the_process_but_not_for_ever)
{
    ENDS(3, "wait", in_thread(begin_dying, NULL); exit(3));
    ENDS(3, "wait, the check at _exit with leaks, wait", in_thread(begin_dying, NULL); _exit(3));
}

TEST(neither_that_thread_nor_a_child_waits)
{
    ENDS(3, "the check at _exit with leaks", begin_dying(NULL); _exit(3));
    ENDS(0, "the check at _exit", in_thread(begin_dying, NULL); IN_CHILD(fork, _exit(3)));
}

/* The signal is blocked, as if it were on its way to another thread. */
static long wait_after_kill(pid_t target, int number)
{
    stand_in.slept_ms = 0;
    block(number);
    REQUIRE(kill(target, number) == 0);
    return stand_in.slept_ms;
}

TEST(a_thread_that_kills_its_own_process_waits_for_the_signal_to_arrive)
{
    start();
    ck_assert(setpgid(0, 0) == 0); /* so that the signals reach nothing else */
    ck_assert_int_eq(wait_after_kill(getpid(), SIGTERM), 100);
    ck_assert_int_eq(wait_after_kill(0, SIGTERM), 100);
    ck_assert_int_eq(wait_after_kill(-getpid(), SIGTERM), 100);
    in_thread(begin_dying, NULL);
    ck_assert_int_eq(wait_after_kill(getpid(), SIGTERM), 30000);
}

TEST(no_other_kill_waits)
{
    start();
    signal(SIGINT, handler);
    ck_assert_int_eq(wait_after_kill(getpid(), SIGINT), 0);
    ck_assert_int_eq(wait_after_kill(getpid(), SIGHUP), 0);
    const pid_t child = fork();
    if (child == 0) {
        LIBC(_exit)(0);
    }
    ck_assert(child > 0 && wait_after_kill(child, SIGTERM) == 0);
    (void)status_of(child);
}

/* ---- The next program ---- */

enum {
    BLOCKED = 2,
    IGNORED = 4
};

static char *teller[] = {"/proc/self/exe", "--tell-of-sigsegv", NULL};

/* With that argument, this program only tells by its status what it has inherited. */
__attribute__((constructor)) static void tell_of_sigsegv(int count, char **words)
{
    if (count == 2 && strcmp(words[1], teller[1]) == 0) {
        _exit((is_really_blocked(SIGSEGV) ? BLOCKED : 0) |
              (real_handler(SIGSEGV) == SIG_IGN ? IGNORED : 0));
    }
}

static int execute_teller(void)
{
    return execv(teller[0], teller);
}

static void expect_to_pass_on(int inherited)
{
    pid_t child = 0;
    ck_assert(posix_spawn(&child, teller[0], NULL, NULL, teller, environ) == 0);
    ck_assert_int_eq(status_of(child), inherited);
    ck_assert_int_eq(IN_CHILD(fork, execute_teller()), inherited);
    ck_assert_int_eq(in_vforked_child(execute_teller), inherited);
    ck_assert(execv("/no/such/file", teller) < 0 && errno == ENOENT);
    ck_assert(guard_reports() && is_blocked(SIGSEGV) == ((inherited & BLOCKED) != 0));
}

TEST(a_new_program_inherits_a_blocked_or_ignored_sigsegv_and_guards_still_report_here)
{
    start();
    signal(SIGSEGV, handler);
    expect_to_pass_on(0);
    block(SIGSEGV);
    expect_to_pass_on(BLOCKED);
    signal(SIGSEGV, SIG_IGN);
    expect_to_pass_on(BLOCKED | IGNORED);
}

static int reset_and_execute_teller(void)
{
    signal(SIGSEGV, SIG_DFL);
    unblock(SIGSEGV);
    return execute_teller();
}

TEST(a_child_of_vfork_passes_on_what_it_has_set_itself)
{
    start();
    signal(SIGSEGV, SIG_IGN);
    block(SIGSEGV);
    ck_assert_int_eq(in_vforked_child(reset_and_execute_teller), 0);
    expect_to_pass_on(BLOCKED | IGNORED);
}
