/* Adding up what the caches hold, and choosing which give way. */
#include "malloc/thread/cache_limit.h"

#include "malloc/cache/quarantine.h"
#include "malloc/thread/stop_world.h"
#include "malloc/thread/thread.h"
#include "platform/linux/system.h"

#define IDLE_MS 1000

/* A thread announces its growth in such steps, and that much of all threads' causes a look. */
#define GROWTH_STEP     (128 * KIB)
#define GROWTH_PER_LOOK (4 * MIB)

static size_t growth;

struct census {
    uint64_t now;
    size_t target; /* somewhat below the limit, so that it is not met again at once */
    size_t held, holders;
};

static void release(struct thread_data *thread)
{
    thread_cache_release(&thread->cache);
    thread->announced = 0;
}

static void count(const struct thread_data *thread, struct census *census)
{
    const size_t held = thread_cache_held(&thread->cache);
    census->held += held;
    census->holders += held != 0;
}

static void count_or_release(struct thread_data *thread, void *context)
{
    struct census *census = context;
    const uint64_t calls = thread->counts.allocations + thread->counts.frees;
    thread->was_active = calls != thread->calls_when_seen;
    if (thread->was_active) {
        thread->calls_when_seen = calls;
        thread->seen_at = census->now;
    } else if (thread->seen_at != 0 && census->now >= thread->seen_at + IDLE_MS) {
        release(thread);
        thread->seen_at = 0;
    }
    count(thread, census);
}

static void release_if_inactive(struct thread_data *thread, void *context)
{
    struct census *census = context;
    const size_t held = census->held > census->target && !thread->was_active
                            ? thread_cache_held(&thread->cache)
                            : 0;
    if (held != 0) {
        release(thread);
        census->held = excess_over(census->held, held);
        census->holders -= census->holders > 1;
    }
}

static void shrink_to_share(struct thread_data *thread, void *context)
{
    const struct census *census = context;
    const size_t share = census->target / census->holders;
    if (thread_cache_held(&thread->cache) > share) {
        thread_cache_shrink(&thread->cache, share);
        thread->announced = 0;
    }
}

/* A quarantine of the user's choosing is honoured, whatever it adds up to. */
static void look(struct thread_data *own, size_t limit)
{
    struct census census = {.now = system_milliseconds(), .target = limit - limit / 4};
    stop_world_visit_idle(count_or_release, &census);
    count(own, &census);
    if (census.held <= limit || process_options()->quarantine != QUARANTINE_BY_MODE ||
        ONLY_THREAD) {
        return;
    }
    stop_world_visit_idle(release_if_inactive, &census);
    if (census.held > limit) {
        stop_world_visit_idle(shrink_to_share, &census);
        shrink_to_share(own, &census);
    }
}

void cache_limit_enforce(struct thread_data *own, size_t limit)
{
    if (registry_lock(0)) {
        /* First, so that what grows during a look that is held up causes the next. */
        ATOMIC_STORE(&growth, 0, RELAXED);
        look(own, limit);
        registry_unlock();
    }
}

/* The fast path fills these without a slow call, so they count in full from their first use. */
static size_t most_held(const struct thread_cache *cache)
{
    const size_t queued = cache->quarantine.bytes;
    const size_t medium = larger(queued, QUARANTINE_HARDENED) + MEDIUM_BYTES_MAX;
    return cache->bins_capacity + (queued != 0 ? medium : 0);
}

/* The look that those cause may come before they have filled, so filling counts once more. */
static size_t filled(const struct thread_cache *cache)
{
    return cache->bins_refilled + cache->quarantine.bytes + cache->medium.bytes;
}

void cache_limit_note_growth(struct thread_data *own)
{
    const size_t grown = most_held(&own->cache) + filled(&own->cache);
    if (UNLIKELY(grown >= own->announced + GROWTH_STEP)) {
        ATOMIC_ADD(&growth, grown - own->announced);
        own->announced = grown;
    }
    if (UNLIKELY(ATOMIC_LOAD(&growth, RELAXED) >= GROWTH_PER_LOOK)) {
        cache_limit_enforce(own, CACHE_LIMIT);
    }
}

void cache_limit_wait_if_overdue(void)
{
    if (UNLIKELY(ATOMIC_LOAD(&growth, RELAXED) >= 2 * GROWTH_PER_LOOK)) {
        (void)thread_wait_for_registry();
    }
}
