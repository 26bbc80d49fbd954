#include "malloc/usage.h"

#include "core/text.h"
#include "malloc/audit.h"
#include "malloc/findings.h"
#include "malloc/lifecycle.h"
#include "malloc/paged.h"
#include "malloc/threads.h"

static void add_cache(picket_usage *usage, const struct cache *cache)
{
    usage->allocations += cache->counts.allocations;
    usage->frees += cache->counts.frees;
    usage->bytes_allocated += cache->counts.bytes_allocated;
    usage->bytes_freed += cache->counts.bytes_freed;
    usage->failed_calls += (size_t)cache->counts.failed_calls;
    usage->threads += cache->arena != NULL;
}

static void add_held(struct quarantine_slot slot, void *usage)
{
    (void)slot;
    ((picket_usage *)usage)->held_blocks++;
}

static void add_arena(picket_usage *usage, const struct arena *arena)
{
    usage->arenas += arena->pools != NULL;
    usage->pool_bytes += arena->mapped;
    usage->pool_occupied += arena->occupied;
    for (const struct pool *pool = arena->pools; pool != NULL; pool = pool->next) {
        usage->pool_resident += pool_resident(pool);
    }
}

/* Blocks from nested calls are counted only when they are freed. */
static size_t difference(uint64_t gained, uint64_t lost)
{
    return gained > lost ? (size_t)(gained - lost) : 0;
}

EXPORTED bool picket_process_stats(picket_usage *usage)
{
    *usage = (picket_usage){0};
    lifecycle_ensure_started();
    if (!threads_pause(AUDIT_PATIENCE_MILLISECONDS)) {
        return false;
    }
    for (const struct cache *cache = threads_caches(); cache != NULL; cache = cache->next) {
        add_cache(usage, cache);
    }
    for (const struct arena *arena = arenas; arena != SPARE_ARENA; arena++) {
        add_arena(usage, arena);
    }
    threads_visit_held(add_held, usage);
    usage->paged_blocks = paged_totals.blocks;
    usage->paged_in_use = paged_totals.bytes;
    usage->paged_bytes = paged_totals.mapped;
    threads_resume();
    usage->used_blocks = difference(usage->allocations, usage->frees);
    usage->in_use = difference(usage->bytes_allocated, usage->bytes_freed);
    usage->faults = atomic_load(&findings_total);
    return true;
}

/* Each # in `form` stands for the next figure. */
static void add_figures(struct text *text, const char *form, const uint64_t *figures)
{
    for (; *form != '\0'; form++) {
        if (*form == '#') {
            pk_text_decimal(text, (uintptr_t)*figures++);
        } else {
            pk_text_char(text, *form);
        }
    }
}

void usage_print(void)
{
    picket_usage usage;
    if (!picket_process_stats(&usage)) {
        report_notice("the heap cannot be looked at now: a thread is inside the allocator");
        return;
    }
    char buffer[768];
    struct text text = {buffer, sizeof buffer, 0};
    add_figures(&text,
                "statistics\n"
                "  allocated  # blocks, # bytes\n"
                "  freed      # blocks, # bytes\n"
                "  in use     # blocks, # bytes\n"
                "  paged      # blocks, # bytes mapped\n"
                "  pools      # bytes mapped, # resident, # occupied\n"
                "  held back  # blocks\n"
                "  threads #, arenas #, failed calls #, faults #",
                (const uint64_t[]){usage.allocations, usage.bytes_allocated, usage.frees,
                                   usage.bytes_freed, usage.used_blocks, usage.in_use,
                                   usage.paged_blocks, usage.paged_bytes, usage.pool_bytes,
                                   usage.pool_resident, usage.pool_occupied, usage.held_blocks,
                                   usage.threads, usage.arenas, usage.failed_calls, usage.faults});
    report_notice(buffer);
}
