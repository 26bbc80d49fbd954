/* Periodic maintenance, and flushing on demand. */
#include "malloc/maintenance.h"

#include "malloc/arena/remote_free.h"
#include "malloc/inspect/reporting.h"
#include "malloc/large/kept_pages.h"
#include "malloc/large/large.h"
#include "malloc/thread/stop_world.h"
#include "platform/linux/system.h"

/* A thread that stays on the fast path still looks at the clock this often. */
#define ALLOCATIONS_PER_LOOK 1024

/* In the debugging modes every call takes the slow path. It is odd, since a realloc counts twice.
 */
#define DEBUG_CALLS_PER_LOOK 15

#define PERIOD_MS  100
#define IDLE_MS    1000
#define TIMEOUT_MS 1000

static void flush_if_idle(struct thread_data *thread, uint64_t now)
{
    const uint64_t calls = thread->counts.allocations + thread->counts.frees;
    if (calls != thread->calls_when_seen) {
        thread->calls_when_seen = calls;
        thread->seen_at = now;
    } else if (thread->seen_at != 0 && now >= thread->seen_at + IDLE_MS) {
        thread_cache_flush(&thread->cache);
        thread->seen_at = 0;
    }
}

/* True for one thread in each period. */
static bool claim_period(uint64_t now)
{
    static unsigned last_period;
    const unsigned period = (unsigned)(now / PERIOD_MS);
    return ATOMIC_LOAD(&last_period, RELAXED) != period &&
           ATOMIC_EXCHANGE(&last_period, period, RELAXED) != period;
}

void maintenance_run_if_due(struct thread_data *thread)
{
    thread->slow_path_due = thread->counts.allocations + ALLOCATIONS_PER_LOOK;
    if (process_options()->sample != 0 && thread->next_sample < thread->slow_path_due) {
        thread->slow_path_due = thread->next_sample;
    }
    if (process_options()->mode != MODE_HARDENED &&
        (thread->counts.allocations + thread->counts.frees) % DEBUG_CALLS_PER_LOOK != 0) {
        return;
    }
    const uint64_t now = system_milliseconds();
    if (LIKELY(!claim_period(now))) {
        return;
    }
    stop_world_visit_idle(flush_if_idle, now);
    if (now > process_options()->release_delay) {
        kept_pages_release_before(now - process_options()->release_delay);
    }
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

void maintenance_release_all(const struct request *request)
{
    struct findings findings;
    findings_begin(&findings, request);
    if (stop_world_begin(TIMEOUT_MS)) {
        flush_all();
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
