/* The one kind of lock. It needs no set-up, allocates nothing, and costs no atomic instruction
 * until the process starts a second thread. All zeros is unlocked. */
#pragma once

#include "core/atomics.h"

#include <stdbool.h>

#if __has_include(<sys/single_threaded.h>)
#include <sys/single_threaded.h>
#define ONLY_THREAD (__libc_single_threaded != 0)
#else
#define ONLY_THREAD false
#endif

/* A thread may wait for a lock only if all that it holds come before it here. The table in
 * docs/architecture.md says what each guards. */
enum lock_rank {
    RANK_INIT,
    RANK_REGISTRY,
    RANK_STOPPED_WORLD,
    RANK_BUSY_FLAG,
    RANK_TRACE,
    RANK_LARGE,
    RANK_ARENA,
    RANK_SPARE_ARENA,
    RANK_DEPOT,
    RANK_NONE /* for a lock that is only ever tried */
};

/* Test builds define PICKET_CHECK_LOCKS, and abort when the order or a LOCK_ASSERT is broken. */
#ifdef PICKET_CHECK_LOCKS
void lock_note_wait(enum lock_rank rank);
void lock_note_taken(const void *lock, enum lock_rank rank);
void lock_note_released(const void *lock);
const void *lock_held_at(enum lock_rank rank); /* by this thread, or NULL */
_Noreturn void lock_fail(const char *rule);
#define LOCK_ASSERT(condition) ((condition) ? (void)0 : lock_fail(#condition))
#else
#define lock_note_wait(rank)        ((void)(rank))
#define lock_note_taken(lock, rank) ((void)(lock), (void)(rank))
#define lock_note_released(lock)    ((void)(lock))
#define LOCK_ASSERT(condition)      ((void)0)
#endif

#define LOCK_ASSERT_HELD(rank) LOCK_ASSERT(lock_held_at(rank) != NULL)

enum lock_state {
    LOCK_OPEN,
    LOCK_HELD,
    LOCK_WANTED /* held, and a thread may be asleep on it */
};

struct lock {
    int state;
};

void lock_wait(struct lock *lock, enum lock_rank rank);
void lock_wake(struct lock *lock);

/* Gives up at a signal, or after half a millisecond that doubles with each `attempt`, up to half a
 * second. A crowd that woke at a fixed rate would keep the holder off the processor. */
bool lock_acquire_briefly(struct lock *lock, enum lock_rank rank, unsigned attempt);

/* For a caller that may have interrupted the holder, or outlived it. Gives up after a second, or at
 * once if there is only one thread. */
bool lock_acquire_or_give_up(struct lock *lock, enum lock_rank rank);

static inline bool lock_try(struct lock *lock, enum lock_rank rank)
{
    if (ONLY_THREAD) {
        if (ATOMIC_LOAD(&lock->state, RELAXED) != LOCK_OPEN) {
            return false;
        }
        ATOMIC_STORE(&lock->state, LOCK_HELD, RELAXED);
        SIGNAL_FENCE();
    } else if (!ATOMIC_CAS(&lock->state, &(int){LOCK_OPEN}, LOCK_HELD, ACQUIRE)) {
        return false;
    }
    lock_note_taken(lock, rank);
    return true;
}

static inline void lock_acquire(struct lock *lock, enum lock_rank rank)
{
    lock_note_wait(rank);
    if (!lock_try(lock, rank)) {
        lock_wait(lock, rank);
    }
}

/* For a lock that is only ever tried, so that nobody needs waking. */
static inline void lock_release_tried(struct lock *lock)
{
    ATOMIC_STORE(&lock->state, LOCK_OPEN, RELEASE);
}

static inline void lock_release(struct lock *lock)
{
    lock_note_released(lock);
    if (ONLY_THREAD) {
        lock_release_tried(lock);
    } else if (ATOMIC_EXCHANGE(&lock->state, LOCK_OPEN, RELEASE) == LOCK_WANTED) {
        lock_wake(lock);
    }
}
