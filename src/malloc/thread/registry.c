/* The registry's lock, and handing thread data out. */
#include "malloc/thread/registry.h"

#include "malloc/thread/reentrant.h"
#include "platform/linux/own_memory.h"
#include "platform/linux/process.h"
#include "platform/linux/system.h"

/* Longer than a fork that is merely kept off the processor usually takes. */
#define STARVED_MS 25

struct thread_data registry_reserve;

static struct lock lock;
static struct thread_data *first;
static bool reserve_is_listed;
static bool some_are_abandoned;
static _Thread_local volatile bool is_mine;

/* While a thread holds the lock across a fork, else 0. */
static int forker_clock;
static uint32_t fork_began;

/* The progress of a fork when this thread last found it stuck. */
static _Thread_local uint64_t stalled_at;

void registry_abandon(struct thread_data *thread)
{
    ATOMIC_STORE(&thread->is_abandoned, true, SEQ_CST);
    ATOMIC_STORE(&some_are_abandoned, true, SEQ_CST);
}

static void vacate_abandoned(void)
{
    if (LIKELY(!ATOMIC_LOAD(&some_are_abandoned, RELAXED))) {
        return;
    }
    ATOMIC_STORE(&some_are_abandoned, false, SEQ_CST);
    for (struct thread_data *thread = first; thread != NULL; thread = thread->next) {
        if (ATOMIC_LOAD(&thread->is_abandoned, SEQ_CST)) {
            registry_vacate(thread);
        }
    }
}

static bool end_waiting(bool locked)
{
    if (locked) {
        vacate_abandoned();
    }
    is_mine = locked;
    return locked;
}

static bool acquire_by(uint64_t deadline)
{
    if (deadline == NO_DEADLINE) {
        lock_acquire(&lock, RANK_REGISTRY);
        return true;
    }
    bool locked = lock_try(&lock, RANK_REGISTRY);
    while (!locked && system_milliseconds() < deadline) {
        locked = lock_acquire_or_give_up(&lock, RANK_REGISTRY);
    }
    return locked;
}

bool registry_lock(uint64_t deadline)
{
    if (is_mine) {
        return false;
    }
    is_mine = true;
    return end_waiting(acquire_by(deadline));
}

void registry_note_fork(bool is_forking)
{
    ATOMIC_STORE(&fork_began, is_forking ? (uint32_t)system_milliseconds() : 0, RELAXED);
    ATOMIC_STORE(&forker_clock, is_forking ? process_thread_clock() : 0, RELAXED);
}

bool registry_is_held_for_fork(void)
{
    return ATOMIC_LOAD(&forker_clock, RELAXED) != 0;
}

/* The processor time of the thread that forks, or 0 if none does. */
static uint64_t forkers_progress(void)
{
    const int clock = ATOMIC_LOAD(&forker_clock, RELAXED);
    return clock != 0 ? process_read_clock(clock) + 1 : 0;
}

/* libc's locks are not fair. A thread that waits in each call holds them nearly all the time, and
 * the fork would never get its turn. */
static bool fork_is_starved(void)
{
    return stalled_at != 0 && forkers_progress() == stalled_at && reentrant_has_room() &&
           (uint32_t)system_milliseconds() - ATOMIC_LOAD(&fork_began, RELAXED) > STARVED_MS;
}

/* A thread that forks uses the processor throughout, unless it waits for one of libc's locks. */
static bool acquire_unless_fork_stalls(void)
{
    if (fork_is_starved()) {
        return false;
    }
    uint64_t before = 0;
    for (unsigned attempt = 0; !lock_acquire_briefly(&lock, RANK_REGISTRY, attempt); attempt++) {
        const uint64_t progress = forkers_progress();
        if (progress != 0 && progress == before) {
            stalled_at = progress;
            return false;
        }
        before = progress;
    }
    return true;
}

bool registry_lock_for_call(void)
{
    if (is_mine) {
        return false;
    }
    is_mine = true;
    return end_waiting(acquire_unless_fork_stalls());
}

void registry_unlock(void)
{
    lock_release(&lock);
    is_mine = false;
}

bool registry_is_held_or_awaited(void)
{
    return is_mine;
}

static struct arena *least_used_arena(void)
{
    struct arena *best = arenas;
    for (struct arena *arena = arenas; arena != SPARE_ARENA; arena++) {
        best = arena->threads < best->threads ? arena : best;
    }
    return best;
}

static struct thread_data *find_vacant(void)
{
    struct thread_data **link = &first;
    while (*link != NULL && ((*link)->cache.arena != NULL || *link == &registry_reserve)) {
        link = &(*link)->next;
    }
    if (*link == NULL) {
        *link = own_memory_map(sizeof **link);
    }
    if (*link != NULL) {
        return *link;
    }
    if (!reserve_is_listed) {
        reserve_is_listed = true;
        *link = &registry_reserve;
    }
    return registry_reserve.cache.arena == NULL ? &registry_reserve : NULL;
}

struct thread_data *registry_take(void)
{
    LOCK_ASSERT_HELD(RANK_REGISTRY);
    struct thread_data *thread = find_vacant();
    if (thread != NULL) {
        thread->cache.arena = least_used_arena();
        thread->cache.arena->threads++;
    }
    return thread;
}

void registry_vacate(struct thread_data *thread)
{
    LOCK_ASSERT_HELD(RANK_REGISTRY);
    thread->cache.arena->threads--;
    thread->cache.arena = NULL;
    ATOMIC_STORE(&thread->is_abandoned, false, RELAXED);
}

struct thread_data *registry_first(void)
{
    LOCK_ASSERT_HELD(RANK_REGISTRY);
    return first;
}

void registry_visit_held(freed_visitor *visit, void *context)
{
    LOCK_ASSERT_HELD(RANK_STOPPED_WORLD);
    for (const struct thread_data *thread = first; thread != NULL; thread = thread->next) {
        thread_cache_visit(&thread->cache, visit, context);
    }
    for (const struct arena *arena = arenas; arena != SPARE_ARENA; arena++) {
        for (size_t i = 0; i < SMALL_GRANULES_MAX; i++) {
            queue_visit(&arena->remote_frees[i], visit, context);
        }
    }
}
