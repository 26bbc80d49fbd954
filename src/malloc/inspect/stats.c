/* Gathering and printing the statistics. */
#include "malloc/inspect/stats.h"

#include "malloc/base/findings.h"
#include "malloc/large/large.h"
#include "malloc/thread/stop_world.h"

static void add_thread(picket_usage *usage, const struct thread_data *thread)
{
    usage->allocations += thread->counts.allocations;
    usage->frees += thread->counts.frees;
    usage->bytes_allocated += thread->counts.bytes_allocated;
    usage->bytes_freed += thread->counts.bytes_freed;
    usage->failed_calls += (size_t)thread->counts.failed_calls;
    usage->threads += thread->cache.arena != NULL;
}

static void add_held(struct freed_block freed, void *usage)
{
    (void)freed;
    ((picket_usage *)usage)->held_blocks++;
}

static void add_arena(picket_usage *usage, const struct arena *arena)
{
    usage->arenas += arena->pools != NULL;
    usage->pool_bytes += arena->mapped;
    usage->pool_occupied += arena->occupied;
    usage->pool_resident += pools_resident(arena->pools);
}

static void add_reentrant_calls(picket_usage *usage)
{
    if (arena_lock(SPARE_ARENA)) {
        usage->allocations += SPARE_ARENA->served.blocks;
        usage->bytes_allocated += SPARE_ARENA->served.bytes;
        arena_unlock(SPARE_ARENA);
    }
}

/* The blocks of an arena that was given up are counted only when they are freed. */
static size_t difference(uint64_t gained, uint64_t lost)
{
    return gained > lost ? (size_t)(gained - lost) : 0;
}

EXPORTED bool picket_process_stats(picket_usage *usage)
{
    *usage = (picket_usage){0};
    if (!stop_world_to_inspect()) {
        return false;
    }
    for (const struct thread_data *thread = registry_first(); thread != NULL;
         thread = thread->next) {
        add_thread(usage, thread);
    }
    for (const struct arena *arena = arenas; arena != SPARE_ARENA; arena++) {
        add_arena(usage, arena);
    }
    add_reentrant_calls(usage);
    registry_visit_held(add_held, usage);
    large_add_usage(usage);
    stop_world_end();
    usage->used_blocks = difference(usage->allocations, usage->frees);
    usage->in_use = difference(usage->bytes_allocated, usage->bytes_freed);
    usage->faults = findings_total();
    return true;
}

void stats_print(void)
{
    picket_usage usage;
    if (!picket_process_stats(&usage)) {
        report_notice("the heap cannot be looked at now: a thread is inside the allocator");
        return;
    }
    report_noticef(0,
                   "statistics\n"
                   "  allocated  %zu blocks, %zu bytes\n"
                   "  freed      %zu blocks, %zu bytes\n"
                   "  in use     %zu blocks, %zu bytes\n"
                   "  paged      %zu blocks, %zu bytes mapped\n"
                   "  pools      %zu bytes mapped, %zu resident, %zu occupied\n"
                   "  held back  %zu blocks\n"
                   "  threads %zu, arenas %zu, failed calls %zu, faults %zu",
                   (size_t)usage.allocations, (size_t)usage.bytes_allocated, (size_t)usage.frees,
                   (size_t)usage.bytes_freed, usage.used_blocks, usage.in_use, usage.paged_blocks,
                   usage.paged_bytes, usage.pool_bytes, usage.pool_resident, usage.pool_occupied,
                   usage.held_blocks, usage.threads, usage.arenas, usage.failed_calls,
                   usage.faults);
}
