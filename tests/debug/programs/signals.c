/* Ways to end, and uses of signals. The scenes that are correct must pass without Picket too. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier) */
#include "scenes.h"

#include <errno.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

/* NOLINTBEGIN: these are the mistakes */
static void *volatile kept;
static volatile int calls;
static sigjmp_buf recovery;

static void do_as_told(void)
{
    if (argument != NULL && strcmp(argument, "damage") == 0) {
        kept = malloc(13);
        ((volatile char *)kept)[13] = 0;
    }
    for (int i = 0; argument != NULL && strcmp(argument, "leak") == 0 && i < 100; i++) {
        hide(malloc(77));
    }
}

static __attribute__((noinline)) void *touch_guard(void *unused)
{
    ((volatile char *)hide(malloc(32)))[32] = 0; /* @guard */
    return unused;
}

static void in_thread(void *(*run)(void *))
{
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, run, NULL) == 0 && pthread_join(thread, NULL) == 0);
}

/* ---- Ends ---- */

CALLED void at_null(void)
{
    do_as_told();
    *(volatile int *)hide((void *)8) = 0; /* @null */
}

CALLED void at_unwritten(void)
{
    some(**(volatile char **)hide(malloc(8)));
}

CALLED void at_freed(void)
{
    volatile char **block = hide(malloc(8));
    free(hide(block));
    some(**block);
}

CALLED void at_own_protection(void)
{
    volatile char *block = hide(aligned_alloc(65536, 65536));
    mprotect(hide(block), 65536, PROT_READ);
    block[5] = 0;
}

static void *recurse(void *unused)
{
    char frame[512];
    return hide(frame) != NULL ? hide(recurse(unused)) : NULL;
}

CALLED void out_of_stack(void)
{
    recurse(NULL);
}

CALLED void thread_out_of_stack(void)
{
    in_thread(recurse);
}

CALLED void by_abort(void)
{
    do_as_told();
    abort();
}

static void count(int number)
{
    calls += number != 0;
}

CALLED void by_handled_abort(void)
{
    signal(SIGABRT, count);
    by_abort();
}

CALLED void by_exit_at_once(void)
{
    do_as_told();
    _exit(3);
}

CALLED void by_quick_exit(void)
{
    at_quick_exit(do_as_told);
    quick_exit(3);
}

CALLED void by_exec(void)
{
    do_as_told();
    REQUIRE(execlp("/no/such/program", "none", NULL) == -1 && errno == ENOENT);
    execle("/bin/sh", "sh", "-c", "exit $STATUS", NULL, (char *[]){"STATUS=3", NULL});
}

CALLED void by_sigterm(void)
{
    do_as_told();
    raise(SIGTERM);
}

CALLED void by_sigint_in_a_wait(void)
{
    sigset_t none;
    sigset_t all;
    do_as_told();
    sigemptyset(&none);
    sigfillset(&all);
    signal(SIGINT, SIG_DFL);
    sigprocmask(SIG_BLOCK, &all, NULL);
    raise(SIGINT);
    sigsuspend(&none);
}

static void *send_sigterm(void *unused)
{
    usleep(20000);
    kill(getpid(), SIGTERM);
    return unused;
}

CALLED void by_sigterm_while_busy(void)
{
    pthread_t thread;
    do_as_told();
    pthread_create(&thread, NULL, send_sigterm, NULL);
    for (;;) {
        free(hide(malloc(100)));
    }
}

static void end_with_child(void)
{
    wait(NULL);
    syscall(SYS_exit_group, 0);
}

CALLED void in_forked_child(void)
{
    do_as_told();
    if (fork() == 0) {
        _exit(0);
    }
    end_with_child();
}

CALLED void in_vforked_child(void)
{
    do_as_told();
    if (vfork() == 0) {
        _exit(0);
    }
    end_with_child();
}

/* ---- Guards beside the program's use of signals ---- */

static void recover(int number)
{
    calls++;
    siglongjmp(recovery, number);
}

static void fault_and_recover(void)
{
    const int before = calls;
    if (sigsetjmp(recovery, 1) == 0) {
        *(volatile int *)hide(NULL) = 0;
    }
    REQUIRE(calls == before + 1);
}

static void mask(int how, int number)
{
    sigset_t set;
    (number != 0 ? sigemptyset : sigfillset)(&set);
    REQUIRE((number == 0 || sigaddset(&set, number) == 0) && sigprocmask(how, &set, NULL) == 0);
}

static int is_blocked(int number)
{
    sigset_t set;
    REQUIRE(pthread_sigmask(SIG_SETMASK, NULL, &set) == 0);
    return sigismember(&set, number);
}

CALLED void guard_under_handler(void)
{
    signal(SIGSEGV, recover);
    fault_and_recover();
    touch_guard(NULL);
}

CALLED void guard_on_small_signal_stack(void)
{
    const size_t size = (size_t)sysconf(_SC_MINSIGSTKSZ) + 2048;
    char *pages =
        mmap(NULL, 65536 + size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    mprotect(pages, 65536, PROT_NONE);
    REQUIRE(sigaltstack(&(stack_t){.ss_sp = pages + 65536, .ss_size = size}, NULL) == 0);
    sigaction(SIGSEGV, &(struct sigaction){.sa_handler = count, .sa_flags = SA_ONSTACK}, NULL);
    touch_guard(NULL);
}

CALLED void guard_while_ignored(void)
{
    signal(SIGSEGV, SIG_IGN);
    REQUIRE(system("true") == 0);
    touch_guard(NULL);
}

CALLED void guard_while_blocked(void)
{
    mask(SIG_BLOCK, 0);
    in_thread(touch_guard);
}

static void touch_guard_in_handler(int number)
{
    touch_guard(hide(&number));
}

CALLED void guard_in_handler_that_blocks(void)
{
    struct sigaction action = {.sa_handler = touch_guard_in_handler};
    sigfillset(&action.sa_mask);
    sigaction(SIGUSR1, &action, NULL);
    raise(SIGUSR1);
}

/* ---- What the program sees ---- */

static void print_action(int number)
{
    struct sigaction action;
    REQUIRE(sigaction(number, NULL, &action) == 0);
    printf("%d: %d %d %x %d\n", number, action.sa_handler == SIG_DFL, action.sa_handler == count,
           action.sa_flags, sigismember(&action.sa_mask, SIGSEGV));
}

CALLED void print_actions(void)
{
    static const int numbers[] = {SIGSEGV, SIGBUS, SIGABRT, SIGTERM, SIGUSR1};
    struct sigaction once = {.sa_handler = count, .sa_flags = (int)SA_RESETHAND | SA_NODEFER};
    stack_t stack;
    sigaddset(&once.sa_mask, SIGSEGV);
    for (size_t i = 0; i < sizeof numbers / sizeof numbers[0]; i++) {
        print_action(numbers[i]);
        REQUIRE(signal(numbers[i], count) == SIG_DFL);
        siginterrupt(numbers[i], 1);
        print_action(numbers[i]);
        REQUIRE(signal(numbers[i], SIG_IGN) == count && raise(numbers[i]) == 0);
        print_action(numbers[i]);
        REQUIRE(sigaction(numbers[i], &once, NULL) == 0 && raise(numbers[i]) == 0);
        print_action(numbers[i]);
    }
    REQUIRE(signal(SIGKILL, count) == SIG_ERR && sigaction(999, &once, NULL) == -1);
    REQUIRE(sigaltstack(NULL, &stack) == 0);
    printf("%d calls, stack %p %d\n", calls, stack.ss_sp, stack.ss_flags);
}

static void *print_mask(void *unused)
{
    struct sigaction action;
    sigaction(SIGSEGV, NULL, &action);
    printf("%d %d %d\n", is_blocked(SIGSEGV), is_blocked(SIGUSR1), action.sa_handler == SIG_IGN);
    return unused;
}

CALLED void as_child(void)
{
    print_mask(NULL);
}

static void print_inherited(void)
{
    char *const words[] = {"self", "as_child", NULL};
    print_mask(NULL);
    in_thread(print_mask);
    REQUIRE(posix_spawn(NULL, "/proc/self/exe", NULL, NULL, words, environ) == 0 && wait(NULL) > 0);
    for (int unblocks = 0; unblocks < 2; unblocks++) {
        if (vfork() == 0) {
            mask(SIG_UNBLOCK, unblocks ? SIGSEGV : SIGUSR2);
            signal(SIGSEGV, unblocks ? SIG_DFL : SIG_IGN);
            _exit(execv("/proc/self/exe", words));
        }
        wait(NULL);
    }
    if (fork() == 0) {
        _exit(execv("/proc/self/exe", words));
    }
    wait(NULL);
    print_mask(NULL);
}

static void block_segv(int number)
{
    mask(SIG_BLOCK, SIGSEGV);
    count(number);
}

CALLED void print_masks(void)
{
    print_inherited();
    mask(SIG_BLOCK, SIGSEGV);
    print_inherited();
    mask(SIG_SETMASK, 0);
    signal(SIGSEGV, SIG_IGN);
    print_inherited();

    signal(SIGSEGV, count);
    raise(SIGSEGV);
    printf("%d calls while it is blocked\n", calls);
    mask(SIG_UNBLOCK, 0);
    printf("%d calls after\n", calls);

    signal(SIGUSR2, block_segv);
    raise(SIGUSR2);
    print_mask(NULL);
    if (sigsetjmp(recovery, 1) == 0) {
        mask(SIG_BLOCK, SIGSEGV);
        siglongjmp(recovery, 1);
    }
    signal(SIGSEGV, recover);
    fault_and_recover();
    mask(SIG_BLOCK, 0);
    syscall(SYS_rt_sigprocmask, SIG_SETMASK, &(long long){0}, NULL, 8);
    fault_and_recover();
}

CALLED void fault_while_blocked(void)
{
    signal(SIGSEGV, recover);
    mask(SIG_BLOCK, SIGSEGV);
    fault_and_recover();
}

static void *terminate_and_exit(void *unused)
{
    usleep(20000);
    kill(getpid(), SIGTERM);
    _exit(97);
    return unused;
}

CALLED void by_sigterm_from_a_thread(void)
{
    do_as_told();
    in_thread(terminate_and_exit);
}

CALLED void at_null_function(void)
{
    ((void (*)(void))hide(NULL))();
    some(0);
}

CALLED void with_older_calls(void)
{
    signal(SIGSEGV, recover);
    mask(SIG_BLOCK, SIGSEGV);
    sigrelse(SIGSEGV);
    fault_and_recover();
    sighold(SIGSEGV);
    print_mask(NULL);
    REQUIRE(sigset(SIGSEGV, recover) == SIG_HOLD);
    fault_and_recover();
    mask(SIG_BLOCK, 0);
    if (sigsetjmp(recovery, 1) == 0) {
        mask(SIG_UNBLOCK, 0);
        siglongjmp(recovery, 1);
    }
    print_mask(NULL);
}

CALLED void guard_while_held(void)
{
    sighold(SIGSEGV);
    touch_guard(NULL);
}

CALLED void guard_out_of_sight(void)
{
    syscall(SYS_rt_sigprocmask, SIG_BLOCK, &(long long){-1}, NULL, 8);
    touch_guard(NULL);
}

static void *idle(void *unused)
{
    pause();
    return unused;
}

CALLED void many_small_threads(void)
{
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, PTHREAD_STACK_MIN);
    for (int i = 0; i < 500; i++) {
        REQUIRE(pthread_create(&thread, &attributes, idle, NULL) == 0);
    }
    REQUIRE(hide(malloc(50 << 20)) != NULL);
}
/* NOLINTEND */

int main(int argc, char **argv)
{
    static const struct scene scenes[] = {SCENE(at_null),
                                          SCENE(at_unwritten),
                                          SCENE(at_freed),
                                          SCENE(at_own_protection),
                                          SCENE(out_of_stack),
                                          SCENE(thread_out_of_stack),
                                          SCENE(by_abort),
                                          SCENE(by_handled_abort),
                                          SCENE(by_exit_at_once),
                                          SCENE(by_quick_exit),
                                          SCENE(by_exec),
                                          SCENE(by_sigterm),
                                          SCENE(by_sigint_in_a_wait),
                                          SCENE(by_sigterm_while_busy),
                                          SCENE(in_forked_child),
                                          SCENE(in_vforked_child),
                                          SCENE(guard_under_handler),
                                          SCENE(guard_on_small_signal_stack),
                                          SCENE(guard_while_ignored),
                                          SCENE(guard_while_blocked),
                                          SCENE(guard_in_handler_that_blocks),
                                          SCENE(print_actions),
                                          SCENE(as_child),
                                          SCENE(print_masks),
                                          SCENE(fault_while_blocked),
                                          SCENE(by_sigterm_from_a_thread),
                                          SCENE(at_null_function),
                                          SCENE(with_older_calls),
                                          SCENE(guard_while_held),
                                          SCENE(guard_out_of_sight),
                                          SCENE(many_small_threads)};
    return argc > 1 ? play(scenes, sizeof scenes / sizeof scenes[0], argv) : 2;
}
