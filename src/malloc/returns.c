#include "malloc/returns.h"

#include "core/operations.h"
#include "core/pages.h"
#include "malloc/options.h"
#include "platform/system.h"

/* A program may never call again after a mass free, so a surplus this large cannot wait. */
#define SURPLUS_ALWAYS_KEPT (32 * MIB)
#define SURPLUS_PER_USED    3

/* Less than this is not worth a pass over the holes. */
#define TRIM_STEP (256 * KIB)

/* Of each size. */
#define RETURNED_BYTES_MAX (64 * KIB)

static size_t trim(struct arena *arena)
{
    size_t released = 0;
    for (const struct pool *pool = arena->pools; pool != NULL; pool = pool->next) {
        released += pool->heap->broken == 0 ? pk_pages_release(pool->region, system_discard) : 0;
    }
    arena->high = arena->occupied;
    arena->low_since = 0;
    return released;
}

static bool surplus_cannot_wait(const struct arena *arena)
{
    const size_t drop = arena->high - arena->occupied;
    if (drop < TRIM_STEP || drop < arena->occupied / 2) {
        return false;
    }
    uint64_t resident = 0;
    for (const struct pool *pool = arena->pools; pool != NULL; pool = pool->next) {
        resident += pool_resident(pool);
    }
    return process_options.release_delay == 0 ||
           resident > SURPLUS_ALWAYS_KEPT + (SURPLUS_PER_USED + 1) * (uint64_t)arena->occupied;
}

void arena_leave_after_freeing(struct arena *arena)
{
    if (arena->low_since == 0 && !arena_is_near_high(arena)) {
        arena->low_since = system_milliseconds();
    }
    if (UNLIKELY(surplus_cannot_wait(arena))) {
        (void)trim(arena);
    }
    lock_release(&arena->lock);
}

static bool keep_for_rings(struct arena *arena, struct queued freed)
{
    struct queue *returned = &arena->returned[freed.count - 1];
    return returned->bytes < RETURNED_BYTES_MAX && queue_push(returned, freed);
}

static void merge(const struct pool *pool, struct queued freed)
{
    const struct quarantine_slot slot = {freed.block, freed.freed_by};
    picket_heap *heap = pool->heap;
    const size_t before = heap->tally.occupied;
    const size_t released = heap->broken == 0 ? ON_PATH(pk_release_waiting, heap, slot) : 0;
    heap->tally.occupied -= released;
    pool->arena->occupied += heap->tally.occupied - before;
}

void batch_add(struct batch *batch, struct queued freed)
{
    const struct region *region = pagemap_find(freed.block);
    if (UNLIKELY(region == NULL)) {
        return; /* the slot was written over, which the verifier's totals will show */
    }
    struct arena *arena = pool_of(region)->arena;
    if (arena != batch->locked) {
        batch_end(batch);
        if (!arena_enter(arena)) {
            return;
        }
        batch->locked = arena;
    }
    const bool is_foreign = batch->sender != NULL && batch->sender != arena && arena != SPARE_ARENA;
    if (!is_foreign || !keep_for_rings(arena, freed)) {
        merge(pool_of(region), freed);
    }
}

void batch_end(struct batch *batch)
{
    if (batch->locked != NULL) {
        arena_leave_after_freeing(batch->locked);
        batch->locked = NULL;
    }
}

size_t arena_trim(struct arena *arena)
{
    if (!arena_enter(arena)) {
        return 0;
    }
    const size_t released = trim(arena);
    lock_release(&arena->lock);
    return released;
}

static void settle(struct arena *arena)
{
    for (size_t i = 0; i < RING_GRANULES_MAX && arena->pools != NULL; i++) {
        while (arena->returned[i].count != 0) {
            const struct queued freed = queue_pop(&arena->returned[i]);
            merge(pool_of(pagemap_find(freed.block)), freed);
        }
    }
}

void arena_settle(struct arena *arena)
{
    lock_acquire(&arena->lock);
    settle(arena);
    arena_leave_after_freeing(arena);
}

void arena_tidy(struct arena *arena, uint64_t now)
{
    if (!lock_try(&arena->lock)) {
        return;
    }
    settle(arena);
    if (arena->low_since != 0 && now >= arena->low_since + process_options.release_delay &&
        arena->high - arena->occupied >= TRIM_STEP) {
        (void)trim(arena);
    }
    arena_leave_after_freeing(arena);
}
