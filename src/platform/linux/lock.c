/* Waiting for a lock that is held. */
#include "platform/linux/lock.h"

#include "platform/linux/keep_errno.h"
#include "platform/linux/system.h"

#include <sys/syscall.h>
#include <unistd.h>

/* From the kernel's interface; not every libc comes with its headers. */
#define FUTEX_WAIT_PRIVATE 128
#define FUTEX_WAKE_PRIVATE 129

/* A few microseconds: about as long as a batch of blocks holds an arena. */
#define SPINS 200

#define TIMEOUT_MS 1000

static void relax(void)
{
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#endif
}

void lock_wait(struct lock *lock, enum lock_rank rank)
{
    KEEP_ERRNO;
    for (unsigned spin = 0; spin < SPINS; spin++) {
        relax();
        if (ATOMIC_LOAD(&lock->state, RELAXED) == LOCK_OPEN && lock_try(lock, rank)) {
            return;
        }
    }
    while (ATOMIC_EXCHANGE(&lock->state, LOCK_WANTED, ACQUIRE) != LOCK_OPEN) {
        (void)syscall(SYS_futex, &lock->state, FUTEX_WAIT_PRIVATE, LOCK_WANTED, NULL);
    }
    lock_note_taken(lock, rank);
}

void lock_wake(struct lock *lock)
{
    KEEP_ERRNO;
    (void)syscall(SYS_futex, &lock->state, FUTEX_WAKE_PRIVATE, 1);
}

bool lock_acquire_or_give_up(struct lock *lock, enum lock_rank rank)
{
    const uint64_t deadline = system_milliseconds() + TIMEOUT_MS;
    for (unsigned attempt = 0; !lock_try(lock, rank); attempt++) {
        if (ONLY_THREAD || system_milliseconds() > deadline) {
            return false;
        }
        system_pause(attempt);
    }
    return true;
}
