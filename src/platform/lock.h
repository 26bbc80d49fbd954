/* A lock that needs no set-up, allocates nothing, and costs no atomic instruction until the
 * process starts a second thread. All zeros is unlocked. */
#ifndef PICKET_PLATFORM_LOCK_H
#define PICKET_PLATFORM_LOCK_H

#include <stdatomic.h>
#include <stdbool.h>

#if __has_include(<sys/single_threaded.h>)
#include <sys/single_threaded.h>
#define ONLY_THREAD (__libc_single_threaded != 0)
#else
#define ONLY_THREAD false
#endif

enum lock_state {
    LOCK_OPEN,
    LOCK_HELD,
    LOCK_WANTED /* held, and a thread may be asleep on it */
};

struct lock {
    atomic_int state;
};

void lock_wait(struct lock *lock);
void lock_wake(struct lock *lock);

/* For a caller that may have interrupted the holder, or outlived it. Gives up after a second. */
bool lock_acquire_or_give_up(struct lock *lock);

static inline bool lock_try(struct lock *lock)
{
    int open = LOCK_OPEN;
    if (!ONLY_THREAD) {
        return atomic_compare_exchange_strong_explicit(&lock->state, &open, LOCK_HELD,
                                                       memory_order_acquire, memory_order_relaxed);
    }
    if (atomic_load_explicit(&lock->state, memory_order_relaxed) != open) {
        return false;
    }
    atomic_store_explicit(&lock->state, LOCK_HELD, memory_order_relaxed);
    atomic_signal_fence(memory_order_seq_cst);
    return true;
}

static inline void lock_acquire(struct lock *lock)
{
    if (!lock_try(lock)) {
        lock_wait(lock);
    }
}

static inline void lock_release(struct lock *lock)
{
    if (ONLY_THREAD) {
        atomic_store_explicit(&lock->state, LOCK_OPEN, memory_order_release);
    } else if (atomic_exchange_explicit(&lock->state, LOCK_OPEN, memory_order_release) ==
               LOCK_WANTED) {
        lock_wake(lock);
    }
}

#endif
