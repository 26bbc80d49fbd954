/* Periodic maintenance, and flushing on demand. */
#include "malloc/maintenance.h"

#include "malloc/arena/remote_free.h"
#include "malloc/inspect/reporting.h"
#include "malloc/large/kept_pages.h"
#include "malloc/large/large.h"
#include "malloc/thread/cache_limit.h"
#include "malloc/thread/stop_world.h"
#include "platform/linux/system.h"

/* A thread that stays on the fast path still looks at the clock this often. */
#define ALLOCATIONS_PER_LOOK 1024

/* In the debugging modes every call takes the slow path. It is odd, since a realloc counts twice.
 */
#define DEBUG_CALLS_PER_LOOK 15

#define PERIOD_MS  100
#define TIMEOUT_MS 1000

/* Kept pages that nobody wants soon would add to the peak of a heap that is growing. */
#define KEPT_WHILE_GROWING_MS 20

/* True for one thread in each period. */
static bool claim_period(uint64_t now)
{
    static unsigned last_period;
    const unsigned period = (unsigned)(now / PERIOD_MS);
    return ATOMIC_LOAD(&last_period, RELAXED) != period &&
           ATOMIC_EXCHANGE(&last_period, period, RELAXED) != period;
}

static void release_kept_pages(uint64_t now, uint64_t age)
{
    kept_pages_release_before(now > age ? now - age : 0);
}

void maintenance_run_if_due(struct thread_data *thread)
{
    thread->slow_path_due = thread->counts.allocations + ALLOCATIONS_PER_LOOK;
    if (process_options()->sample != 0 && thread->next_sample < thread->slow_path_due) {
        thread->slow_path_due = thread->next_sample;
    }
    cache_limit_note_growth(thread);
    if (process_options()->mode != MODE_HARDENED &&
        (thread->counts.allocations + thread->counts.frees) % DEBUG_CALLS_PER_LOOK != 0) {
        return;
    }
    const uint64_t now = system_milliseconds();
    if (pools_have_grown()) {
        release_kept_pages(now, KEPT_WHILE_GROWING_MS);
    }
    if (LIKELY(!claim_period(now))) {
        return;
    }
    cache_limit_enforce(thread, CACHE_LIMIT);
    release_kept_pages(now, process_options()->release_delay);
    for (struct arena *arena = arenas; arena != SPARE_ARENA; arena++) {
        if (lock_try(&arena->lock, RANK_ARENA)) {
            remote_free_merge_all(arena);
            purge_if_due(&arena->purge, arena->pools, now);
            arena_unlock(arena);
        }
    }
}

static void flush_all(void)
{
    for (struct thread_data *thread = registry_first(); thread != NULL; thread = thread->next) {
        thread_cache_flush(&thread->cache);
    }
    for (struct arena *arena = arenas; arena != SPARE_ARENA; arena++) {
        (void)arena_lock(arena);
        remote_free_merge_all(arena);
        arena_unlock(arena);
    }
}

static size_t purge_arenas(void)
{
    size_t purged = 0;
    for (struct arena *arena = arenas; arena != arenas + ARENA_COUNT; arena++) {
        if (arena_lock(arena)) {
            purged += purge_all(&arena->purge, arena->pools);
            arena_unlock(arena);
        }
    }
    return purged;
}

static void unmap_empty_pools(void)
{
    for (struct thread_data *thread = registry_first(); thread != NULL; thread = thread->next) {
        thread->last_region = NULL;
    }
    for (struct arena *arena = arenas; arena != SPARE_ARENA; arena++) {
        arena_unmap_empty_pools(arena);
    }
}

bool maintenance_could_make_room(size_t size)
{
    const size_t held = arena_total_mapped() + large_held_at_most();
    return size <= held || system_could_map(size - held);
}

void maintenance_release_all(const struct request *request)
{
    struct findings findings;
    findings_begin(&findings, request);
    if (stop_world_begin(TIMEOUT_MS)) {
        flush_all();
        unmap_empty_pools();
        large_unmap_freed();
        stop_world_end();
    }
    reporting_end(&findings);
}

bool maintenance_trim(const void *caller)
{
    const struct request request = {.operation = PICKET_OP_DRAIN, .caller = caller};
    struct findings findings;
    size_t purged = 0;
    findings_begin(&findings, &request);
    if (stop_world_begin(TIMEOUT_MS)) {
        flush_all();
        purged = purge_arenas() + kept_pages_release_all();
        stop_world_end();
    }
    reporting_end(&findings);
    return purged != 0;
}
