/* Which thread has which cache, and how one thread stops the others.
 *
 * A thread touches the heap only while it holds its cache's latch: it sets `busy`, then reads
 * `paused`. One that wants the heap still sets `paused` on every other cache, then waits until none
 * is `busy`. Both steps are sequentially consistent, so at least one side sees the other. Arena
 * locks are taken only inside a latch, so a paused thread holds none. */
#ifndef PICKET_MALLOC_THREADS_H
#define PICKET_MALLOC_THREADS_H

#include "malloc/cache.h"

/* The thread's cache, if its calls may take the quick path. */
extern _Thread_local struct cache *quick_cache;

/* Call once. Without `quick`, every call takes the general path. */
void threads_start(bool quick);

/* Takes the latch of this thread's cache. NULL if this call interrupted another, or there is no
 * memory for a cache. A thread that only frees may be ending, so it borrows one at first. */
struct cache *thread_enter(bool allocating);
void thread_leave(struct cache *cache);

/* Holds every latch, or returns false: this thread is inside the allocator, or another has stayed
 * there for `patience` milliseconds. */
bool threads_pause(unsigned patience);
void threads_resume(void);

/* The list of all caches, with or without a thread. Follow it only while paused. */
struct cache *threads_caches(void);

/* While paused: every freed block that a cache or an arena holds back. */
void threads_visit_held(slot_visitor *visit, void *context);

/* Visits the caches of other threads that are not in a call, if that needs no waiting. */
void threads_visit_others(void (*visit)(struct cache *cache, uint64_t now), uint64_t now);

/* Between these, only the forking thread may allocate. */
void threads_before_fork(void);
void threads_after_fork(bool in_child);

HOT void latch_release(struct cache *cache)
{
    atomic_store_explicit(&cache->busy, 0, memory_order_release);
}

HOT bool latch_try(struct cache *cache)
{
    if (LIKELY(ONLY_THREAD)) {
        if (UNLIKELY(atomic_load_explicit(&cache->busy, memory_order_relaxed) != 0)) {
            return false;
        }
        atomic_store_explicit(&cache->busy, 1, memory_order_relaxed);
        atomic_signal_fence(memory_order_seq_cst);
        return true;
    }
    if (UNLIKELY(atomic_exchange(&cache->busy, 1) != 0)) {
        return false;
    }
    if (UNLIKELY(atomic_load(&cache->paused) != 0)) {
        latch_release(cache);
        return false;
    }
    return true;
}

#endif
