/* The registry's lock, and handing thread data out. */
#include "malloc/thread/registry.h"

#include "platform/linux/own_memory.h"
#include "platform/linux/system.h"

struct thread_data registry_reserve;

static struct lock lock;
static struct thread_data *first;
static bool reserve_is_listed;
static _Thread_local volatile bool is_mine;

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
    is_mine = acquire_by(deadline);
    return is_mine;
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
