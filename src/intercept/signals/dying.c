/* Waiting for the end of the process, but not for ever. */
#include "intercept/signals/dying.h"

#include "core/atomics.h"
#include "platform/linux/keep_errno.h"

#include <stdbool.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define ARRIVAL_MS 100
#define TIMEOUT_MS 30000

static pid_t dying_process; /* a child may inherit its parent's */
static _Thread_local bool has_the_signal;

static bool is_dying(void)
{
    return ATOMIC_LOAD(&dying_process, SEQ_CST) == getpid();
}

/* By a system call, which is no cancellation point. */
static void wait_while(bool dying, unsigned milliseconds)
{
    KEEP_ERRNO;
    for (unsigned waited = 0; waited < milliseconds && is_dying() == dying; waited++) {
        (void)syscall(SYS_nanosleep, &(struct timespec){.tv_nsec = 1000000}, NULL);
    }
}

void dying_begin(void)
{
    has_the_signal = true;
    ATOMIC_STORE(&dying_process, getpid(), SEQ_CST);
}

void dying_wait(void)
{
    wait_while(true, has_the_signal ? 0 : TIMEOUT_MS);
}

void dying_expect(void)
{
    wait_while(false, ARRIVAL_MS);
    dying_wait();
}
