#include "process.h"

#include "malloc/base/private.h"
#include "memory.h"

#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#define EVENTS_SIZE 512
#define STACK_SIZE  ((size_t)256 * 1024)

struct stand_in stand_in = {.address_limit = SIZE_MAX};

static char *noted, *guard, *nowhere;
static bool is_waiting;

__attribute__((constructor)) static void map_pages(void)
{
    noted = mmap(NULL, EVENTS_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    guard = memory_closed_page();
    nowhere = memory_closed_page();
}

static void note(const char *prefix, const char *name, bool may_search)
{
    const size_t length = strlen(noted);
    snprintf(noted + length, EVENTS_SIZE - length, "%s%s%s%s", length != 0 ? ", " : "", prefix,
             name, may_search ? " with leaks" : "");
    is_waiting = false;
}

const char *events(void)
{
    static char copy[EVENTS_SIZE];
    memcpy(copy, noted, sizeof copy);
    noted[0] = '\0';
    is_waiting = false;
    return copy;
}

/* They run out soon, and libc keeps them for later threads, whatever `ulimit -s` says. */
static void choose_small_stacks(void)
{
    pthread_attr_t attributes;
    REQUIRE(pthread_attr_init(&attributes) == 0 &&
            pthread_attr_setstacksize(&attributes, STACK_SIZE) == 0 &&
            pthread_setattr_default_np(&attributes) == 0);
}

void start(void)
{
    choose_small_stacks();
    REQUIRE(prctl(PR_SET_DUMPABLE, 0L) == 0);
    for (int number = 1; number < NSIG; number++) {
        LIBC(signal)(number, SIG_DFL);
    }
    picket_intercept_start(false);
    (void)events();
}

/* ---- The allocator ---- */

void picket_private_call(const char *name, bool may_search)
{
    note("", name, may_search);
}

bool picket_private_signal(const siginfo_t *info, const void *context, bool may_search)
{
    (void)context;
    note("SIG", sigabbrev_np(info->si_signo), may_search);
    return !stand_in.is_busy;
}

bool picket_private_guard(const siginfo_t *info, const void *context)
{
    (void)context;
    REQUIRE(info->si_signo == SIGSEGV && info->si_code > 0);
    return info->si_addr == guard && mprotect(guard, 1, PROT_READ | PROT_WRITE) == 0;
}

size_t picket_private_address_limit(void)
{
    return stand_in.address_limit;
}

void picket_private_notice(const char *text)
{
    (void)text;
}

/* The checks of libc are not linked in. */
void check_start(void)
{
    note("", "the checks of libc", false);
}

/* ---- The kernel, by the linker's --wrap ---- */

pid_t real_getpid(void) __asm__("__real_getpid");
pid_t wrap_getpid(void) __asm__("__wrap_getpid");
long real_syscall(long number, ...) __asm__("__real_syscall");
long wrap_syscall(long number, long first, long second, long third,
                  long fourth) __asm__("__wrap_syscall");

pid_t wrap_getpid(void)
{
    return stand_in.pid != 0 ? stand_in.pid : real_getpid();
}

long wrap_syscall(long number, long first, long second, long third, long fourth)
{
    if (number == SYS_nanosleep) {
        if (!is_waiting) {
            note("", "wait", false);
        }
        is_waiting = true;
        stand_in.slept_ms += ((const struct timespec *)first)->tv_nsec / 1000000;
        return 0;
    }
    if (stand_in.refused_call != 0 && number == stand_in.refused_call) {
        errno = EPERM;
        return -1;
    }
    return real_syscall(number, first, second, third, fourth);
}

/* ---- The program ---- */

void handler(int number)
{
    (void)number;
    note("", "handler", false);
}

bool guard_reports(void)
{
    REQUIRE(mprotect(guard, 1, PROT_NONE) == 0);
    *(volatile char *)guard = 1;
    return memory_is_readable(guard);
}

void crash(void)
{
    *(volatile char *)nowhere = 1;
}

sigset_t set_from(const int *numbers)
{
    sigset_t set;
    sigemptyset(&set);
    for (; *numbers != 0; numbers++) {
        sigaddset(&set, *numbers);
    }
    return set;
}

void block(int number)
{
    REQUIRE(pthread_sigmask(SIG_BLOCK, SET(number), NULL) == 0);
}

void unblock(int number)
{
    REQUIRE(pthread_sigmask(SIG_UNBLOCK, SET(number), NULL) == 0);
}

static bool is_in_mask(__typeof__(&pthread_sigmask) ask, int number)
{
    sigset_t *mask = SET(0);
    REQUIRE(ask(SIG_BLOCK, NULL, mask) == 0);
    return sigismember(mask, number) == 1;
}

bool is_blocked(int number)
{
    return is_in_mask(pthread_sigmask, number);
}

bool is_really_blocked(int number)
{
    return is_in_mask(LIBC(pthread_sigmask), number);
}

sighandler_t real_handler(int number)
{
    struct sigaction action;
    REQUIRE(LIBC(sigaction)(number, NULL, &action) == 0);
    return action.sa_handler;
}

void *in_thread(void *(*run)(void *), void *argument)
{
    pthread_t thread;
    void *result = NULL;
    REQUIRE(pthread_create(&thread, NULL, run, argument) == 0 &&
            pthread_join(thread, &result) == 0);
    return result;
}

int status_of(pid_t child)
{
    int status = 0;
    REQUIRE(child > 0 && waitpid(child, &status, 0) == child);
    return WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status);
}

static int run_borrowed(void *run)
{
    return (*(int (**)(void))run)();
}

/* As vfork does it, but on a stack of its own, so that `run` may return. */
int in_vforked_child(int (*run)(void))
{
    static _Alignas(16) char stack[STACK_SIZE];
    return status_of(
        clone(run_borrowed, stack + sizeof stack, CLONE_VM | CLONE_VFORK | SIGCHLD, (void *)&run));
}
