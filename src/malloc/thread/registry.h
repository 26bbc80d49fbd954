/* The list of every thread's data. It is never unmapped: what one thread leaves goes to the next.
 */
#pragma once

#include "malloc/cache/thread_cache.h"

struct thread_data {
    int busy, stop_requested; /* see busy_flag.h */
    struct call_counts {
        uint64_t allocations, bytes_allocated;
        uint64_t frees, bytes_freed;
        uint64_t failed_calls;
    } counts;
    uint64_t slow_path_due;     /* at this many allocations, for maintenance or a sample */
    struct region *last_region; /* of a block that the fast path freed, or NULL */

    uint64_t next_sample, random, guarded; /* see guard_policy.c */
    size_t creep_debt;                     /* see creep.h */

    /* See cache_limit.c. */
    uint64_t calls_when_seen, seen_at;
    size_t announced;
    bool was_active; /* between the last two looks */

    bool is_abandoned; /* see registry_abandon */
    struct thread_data *next;
    struct thread_cache cache;
};

/* For threads that need data when none can be mapped. They borrow it in turn, a call at a time,
 * since it is their frees that can end the shortage. */
extern struct thread_data registry_reserve;

#define NO_DEADLINE UINT64_MAX

/* The deadline is in system_milliseconds. With 0 it only tries. Fails if
 * registry_is_held_or_awaited. */
bool registry_lock(uint64_t deadline);
void registry_unlock(void);

/* As registry_lock with no deadline, but it gives up if the holder is stuck inside fork. libc takes
 * locks of its own there, after all handlers, and this caller may be the one that holds them. */
bool registry_lock_for_call(void);

/* For the holder, once the world is stopped and before it is resumed. */
void registry_note_fork(bool is_forking);
bool registry_is_held_for_fork(void);

/* Whether this thread holds the lock or waits for it. If so, its signal handlers must not wait. */
bool registry_is_held_or_awaited(void);

/* For a thread that is done with its data, but cannot have the lock. The next holder vacates it. */
void registry_abandon(struct thread_data *thread);

/* ---- For a caller that holds the lock ---- */

/* Vacant data, with the least used arena. NULL if there is no memory, and the reserve is in use. */
struct thread_data *registry_take(void);
void registry_vacate(struct thread_data *thread);

/* Vacant ones are listed too. */
struct thread_data *registry_first(void);

/* Every freed block that a cache or an arena holds back. The world must be stopped. */
void registry_visit_held(freed_visitor *visit, void *context);

HOT void count_allocation(struct thread_data *thread, size_t size)
{
    thread->counts.allocations++;
    thread->counts.bytes_allocated += size;
}

HOT void count_free(struct thread_data *thread, size_t size)
{
    thread->counts.frees++;
    thread->counts.bytes_freed += size;
}
