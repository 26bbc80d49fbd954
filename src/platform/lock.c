#include "platform/lock.h"

#include "platform/keep_errno.h"
#include "platform/system.h"

#include <sys/syscall.h>
#include <unistd.h>

/* From the kernel's interface; not every libc comes with its headers. */
#define FUTEX_WAIT_PRIVATE 128
#define FUTEX_WAKE_PRIVATE 129

/* A few microseconds: about as long as a batch of blocks holds an arena. */
#define SPINS 200

#define PATIENCE_MILLISECONDS 1000

static void relax(void)
{
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#endif
}

void lock_wait(struct lock *lock)
{
    KEEP_ERRNO;
    for (unsigned spin = 0; spin < SPINS; spin++) {
        relax();
        if (atomic_load_explicit(&lock->state, memory_order_relaxed) == LOCK_OPEN &&
            lock_try(lock)) {
            return;
        }
    }
    while (atomic_exchange_explicit(&lock->state, LOCK_WANTED, memory_order_acquire) != LOCK_OPEN) {
        (void)syscall(SYS_futex, &lock->state, FUTEX_WAIT_PRIVATE, LOCK_WANTED, NULL);
    }
}

void lock_wake(struct lock *lock)
{
    KEEP_ERRNO;
    (void)syscall(SYS_futex, &lock->state, FUTEX_WAKE_PRIVATE, 1);
}

bool lock_acquire_or_give_up(struct lock *lock)
{
    const uint64_t deadline = system_milliseconds() + PATIENCE_MILLISECONDS;
    for (unsigned attempt = 0; !lock_try(lock); attempt++) {
        if (ONLY_THREAD || system_milliseconds() > deadline) {
            return false;
        }
        system_pause(attempt);
    }
    return true;
}
