/* An arena is a list of pools under one lock. Threads are spread over the arenas, take blocks from
 * their own, and return each to the one that it came from. */
#ifndef PICKET_MALLOC_ARENA_H
#define PICKET_MALLOC_ARENA_H

#include "core/gate.h"
#include "malloc/pool.h"
#include "malloc/queue.h"
#include "malloc/request.h"
#include "malloc/ring.h"
#include "platform/lock.h"

/* The last is the spare, for calls that interrupt other calls. */
#define ARENA_COUNT 17
#define SPARE_ARENA (&arenas[ARENA_COUNT - 1])

struct arena {
    _Alignas(64) struct lock lock;
    struct pool *pools; /* oldest first */
    size_t mapped;
    size_t occupied;    /* by blocks, those in threads' caches too */
    size_t high;        /* the most occupied since pages were last given back */
    uint64_t low_since; /* when it fell well below that, or 0 */
    unsigned threads;   /* under the lock of the list of threads */

    /* Small blocks that other arenas' threads have sent back, by size. They go on to a ring as
     * they are, which saves merging and carving them under a lock that two threads want. */
    struct queue returned[RING_GRANULES_MAX];
};

extern struct arena arenas[ARENA_COUNT];

/* A live block for `request`, or NULL. Only if `may_grow` does it map another pool. */
void *arena_allocate(struct arena *arena, const struct request *request, picket_owner site,
                     bool may_grow);

/* Makes `blocks` blocks of `need` granules ready in a ring, or fewer if memory is short. */
void arena_refill(struct arena *arena, struct ring *ring, granule need, granule blocks);

bool arena_resize_in_place(struct region *region, const struct request *request, picket_owner site);

/* Whoever holds the spare's lock may be the very call that this one interrupted. */
HOT bool arena_enter(struct arena *arena)
{
    if (UNLIKELY(arena == SPARE_ARENA)) {
        return lock_acquire_or_give_up(&arena->lock);
    }
    lock_acquire(&arena->lock);
    return true;
}

HOT bool arena_is_near_high(const struct arena *arena)
{
    return arena->occupied >= arena->high - arena->high / 8;
}

/* Call after any operation on a pool's heap, with what its tally said before. */
HOT void arena_account(const struct pool *pool, size_t occupied_before)
{
    struct arena *arena = pool->arena;
    arena->occupied += pool->heap->tally.occupied - occupied_before;
    arena->high = arena->occupied > arena->high ? arena->occupied : arena->high;
    arena->low_since = arena_is_near_high(arena) ? 0 : arena->low_since;
}

#endif
