#include "malloc/upkeep.h"

#include "malloc/lifecycle.h"
#include "malloc/options.h"
#include "malloc/paged.h"
#include "malloc/returns.h"
#include "malloc/threads.h"
#include "malloc/verdict.h"

/* A thread that lives on the quick path still looks at the clock this often. */
#define ALLOCATIONS_PER_LOOK 1024

#define PERIOD_MILLISECONDS   100
#define IDLE_MILLISECONDS     1000
#define PATIENCE_MILLISECONDS 1000

static void flush_if_idle(struct cache *cache, uint64_t now)
{
    const uint64_t calls = cache->counts.allocations + cache->counts.frees;
    if (calls != cache->calls_when_seen) {
        cache->calls_when_seen = calls;
        cache->seen_at = now;
    } else if (cache->seen_at != 0 && now >= cache->seen_at + IDLE_MILLISECONDS) {
        cache_flush(cache);
        cache->seen_at = 0;
    }
}

static bool claim_turn(uint64_t now)
{
    static atomic_uint last_period;
    const unsigned period = (unsigned)(now / PERIOD_MILLISECONDS);
    return atomic_load_explicit(&last_period, memory_order_relaxed) != period &&
           atomic_exchange_explicit(&last_period, period, memory_order_relaxed) != period;
}

void upkeep_if_due(struct cache *cache)
{
    cache->due = cache->counts.allocations + ALLOCATIONS_PER_LOOK;
    if (process_options.sample != 0 && cache->next_sample < cache->due) {
        cache->due = cache->next_sample;
    }
    const uint64_t now = system_milliseconds();
    if (UNLIKELY(claim_turn(now))) {
        threads_visit_others(flush_if_idle, now);
        for (struct arena *arena = arenas; arena != SPARE_ARENA; arena++) {
            arena_tidy(arena, now);
        }
    }
}

/* From 0 to 2N - 2 blocks are passed over, so that no rhythm in the program can hide one. */
static uint64_t blocks_to_skip(struct cache *cache)
{
    cache->random = cache->random * UINT64_C(6364136223846793005) + 1442695040888963407;
    return (cache->random >> 32) % (2 * (uint64_t)process_options.sample - 1);
}

bool upkeep_wants_sample(struct cache *cache)
{
    if (process_options.sample == 0) {
        return false;
    }
    if (cache->random == 0) {
        cache->random = (uint64_t)process_key.secret << 8 | (uint64_t)(cache->arena - arenas + 1);
        cache->next_sample = cache->counts.allocations + blocks_to_skip(cache) / 2;
    }
    if (cache->counts.allocations < cache->next_sample) {
        return false;
    }
    cache->next_sample = cache->counts.allocations + 1 + blocks_to_skip(cache);
    return true;
}

static void flush_all(void)
{
    for (struct cache *cache = threads_caches(); cache != NULL; cache = cache->next) {
        cache_flush(cache);
    }
    for (struct arena *arena = arenas; arena != SPARE_ARENA; arena++) {
        arena_settle(arena);
    }
}

void upkeep_relieve(const struct request *request)
{
    struct findings findings;
    findings_begin(&findings, request);
    if (threads_pause(PATIENCE_MILLISECONDS)) {
        flush_all();
        paged_unmap_freed();
        threads_resume();
    }
    verdict_end(&findings);
}

bool upkeep_trim(const void *caller)
{
    const struct request request = {.operation = PICKET_OP_DRAIN, .caller = caller};
    struct findings findings;
    size_t released = 0;
    lifecycle_ensure_started();
    findings_begin(&findings, &request);
    if (threads_pause(PATIENCE_MILLISECONDS)) {
        flush_all();
        for (size_t i = 0; i < ARENA_COUNT; i++) {
            released += arena_trim(&arenas[i]);
        }
        threads_resume();
    }
    verdict_end(&findings);
    return released != 0;
}
