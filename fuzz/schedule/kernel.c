/* Futexes, sleeps, signal masks, clocks and ids, as the scheduler's threads see them. The
 * allocator's own code for locks and timeouts runs unchanged on top. Other threads get the real
 * ones. */
#include "core/atomics.h"
#include "platform/linux/futex.h"
#include "scheduler.h"
#include "wrap.h"

#include <pthread.h>
#include <signal.h>
#include <time.h>

/* Above any real ones. */
#define FIRST_THREAD_ID    (1L << 23)
#define FIRST_THREAD_CLOCK 1000

long real_syscall(long number, ...) ORIGINAL(syscall);
int real_yield(void) ORIGINAL(sched_yield);
int real_clock(clockid_t clock, struct timespec *time) ORIGINAL(clock_gettime);
int real_thread_clock(pthread_t thread, clockid_t *clock) ORIGINAL(pthread_getcpuclockid);

/* Like libc's own, it takes six words whatever the caller gave. */
long wrap_syscall(long number, long a, long b, long c, long d, long e, long f) WRAPPER_OF(syscall);
int wrap_yield(void) WRAPPER_OF(sched_yield);
int wrap_clock(clockid_t clock, struct timespec *time) WRAPPER_OF(clock_gettime);
int wrap_thread_clock(pthread_t thread, clockid_t *clock) WRAPPER_OF(pthread_getcpuclockid);

static bool is_scheduled(void)
{
    return scheduler_self() != THREADS;
}

static long fail_with(int error)
{
    errno = error;
    return -1;
}

static long futex_wait(const int *word, int expected, const struct timespec *timeout)
{
    switch_point(true);
    if (*word != expected) {
        return fail_with(EAGAIN);
    }
    const enum wake wake = scheduler_wait(
        word, timeout != NULL ? (uint64_t)(timeout->tv_sec * 1000000 + timeout->tv_nsec / 1000)
                              : FOREVER);
    return wake == WOKEN ? 0 : fail_with(wake == TIMED_OUT ? ETIMEDOUT : EINTR);
}

/* The allocator blocks all signals or none. */
static long set_mask(const uint64_t *mask, uint64_t *before)
{
    switch_point(true);
    const bool was_blocked = scheduler_block_signals(*mask != 0);
    if (before != NULL) {
        *before = was_blocked ? UINT64_MAX : 0;
    }
    return 0;
}

long wrap_syscall(long number, long a, long b, long c, long d, long e, long f)
{
    if (!is_scheduled()) {
        return real_syscall(number, a, b, c, d, e, f);
    }
    if (number == SYS_futex && (int)b == FUTEX_WAIT_PRIVATE) {
        return futex_wait((const int *)a, (int)c, (const struct timespec *)d);
    }
    if (number == SYS_futex && (int)b == FUTEX_WAKE_PRIVATE) {
        scheduler_wake_one((const void *)a);
        return 0;
    }
    if (number == SYS_rt_sigprocmask && ((int)a == SIG_BLOCK || (int)a == SIG_SETMASK)) {
        return set_mask((const uint64_t *)b, (uint64_t *)c);
    }
    if (number == SYS_nanosleep) {
        return wrap_yield();
    }
    return number == SYS_gettid ? FIRST_THREAD_ID + scheduler_self()
                                : real_syscall(number, a, b, c, d, e, f);
}

int wrap_yield(void)
{
    if (!is_scheduled()) {
        return real_yield();
    }
    scheduler_sleep();
    return 0;
}

int wrap_thread_clock(pthread_t thread, clockid_t *clock)
{
    if (!is_scheduled()) {
        return real_thread_clock(thread, clock);
    }
    *clock = FIRST_THREAD_CLOCK + (clockid_t)scheduler_self();
    return 0;
}

int wrap_clock(clockid_t clock, struct timespec *time)
{
    if (!is_scheduled()) {
        return real_clock(clock, time);
    }
    const uint64_t microseconds = clock >= FIRST_THREAD_CLOCK
                                      ? scheduler_progress((unsigned)(clock - FIRST_THREAD_CLOCK))
                                      : scheduler_now();
    *time = (struct timespec){.tv_sec = (time_t)(microseconds / 1000000),
                              .tv_nsec = (long)(microseconds % 1000000 * 1000)};
    return 0;
}
