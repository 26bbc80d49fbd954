/* Waiting for a lock that is held. */
#include "platform/linux/lock.h"

#include "platform/linux/futex.h"
#include "platform/linux/system.h"

#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* A few microseconds: about as long as a batch of blocks holds an arena. */
#define SPINS 200

#define TIMEOUT_MS 1000

#define FIRST_WAIT_NS 500000L
#define DOUBLINGS_MAX 10

static void relax(void)
{
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#endif
}

static bool wait_for(struct lock *lock, enum lock_rank rank, const struct timespec *timeout)
{
    KEEP_ERRNO;
    for (unsigned spin = 0; spin < SPINS; spin++) {
        relax();
        if (ATOMIC_LOAD(&lock->state, RELAXED) == LOCK_OPEN && lock_try(lock, rank)) {
            return true;
        }
    }
    while (ATOMIC_EXCHANGE(&lock->state, LOCK_WANTED, ACQUIRE) != LOCK_OPEN) {
        if (syscall(SYS_futex, &lock->state, FUTEX_WAIT_PRIVATE, LOCK_WANTED, timeout) != 0 &&
            timeout != NULL && errno != EAGAIN) {
            return false;
        }
    }
    lock_note_taken(lock, rank);
    return true;
}

void lock_wait(struct lock *lock, enum lock_rank rank)
{
    (void)wait_for(lock, rank, NULL);
}

bool lock_acquire_briefly(struct lock *lock, enum lock_rank rank, unsigned attempt)
{
    const unsigned doublings = attempt < DOUBLINGS_MAX ? attempt : DOUBLINGS_MAX;
    const struct timespec timeout = {.tv_nsec = FIRST_WAIT_NS << doublings};
    lock_note_wait(rank);
    return lock_try(lock, rank) || wait_for(lock, rank, &timeout);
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
