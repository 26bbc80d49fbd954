/* An arena is a list of pools under one lock. Threads are spread over the arenas, take blocks from
 * their own, and return each to the one that it came from. Damage goes to the current findings. */
#pragma once

#include "malloc/arena/purge.h"
#include "malloc/base/queue.h"
#include "malloc/base/read_only.h"
#include "malloc/base/request.h"
#include "platform/linux/lock.h"

/* The last is the spare, for reentrant calls. */
#define ARENA_COUNT 17
#define SPARE_ARENA (&arenas[ARENA_COUNT - 1])

struct arena {
    _Alignas(64) struct lock lock;
    unsigned threads;     /* under the registry's lock */
    struct pool *pools;   /* oldest first */
    struct pool *changed; /* the one pool whose changes `occupied` may still lack */
    size_t mapped;
    size_t occupied; /* by blocks, those in threads' caches too */
    struct purge_state purge;
    struct served {
        uint64_t blocks, bytes;
    } served; /* of the spare: what reentrant calls took, less what they gave back */
    struct queue remote_frees[SMALL_GRANULES_MAX]; /* by size; see remote_free.h */
};

extern struct arena arenas[ARENA_COUNT];

/* Fails only for the spare, whose holder may have no processor, or be lost to a fork without
 * handlers. */
bool arena_lock(struct arena *arena);

/* True once it has. Its caller may then have dropped a block, or left the spare out of a total. */
bool arena_lock_has_failed(void);

/* Also brings the arena's accounts up to date, and purges if that is urgent. */
void arena_unlock(struct arena *arena);

#define ARENA_ASSERT_LOCKED(arena)                                                                 \
    LOCK_ASSERT(lock_held_at((arena) == SPARE_ARENA ? RANK_SPARE_ARENA : RANK_ARENA) ==            \
                &(arena)->lock)

/* For the child of a fork. If a thread was in the arena, its pools are never changed or inspected
 * again, though their blocks can still be freed. */
bool arena_abandon_if_locked(struct arena *arena);

/* ---- For a caller that holds the lock ---- */

/* A pool's heap, for changing it. */
picket_heap *arena_heap(struct pool *pool);

/* Carves up to `blocks` blocks of `need` granules, and returns how many runs it stored. */
size_t arena_carve(struct arena *arena, granule need, granule blocks, struct block_run *runs);

/* ---- These take the lock ---- */

/* A live block for `request`, or NULL. Only if `may_grow` does it map another pool. */
void *arena_allocate(struct arena *arena, const struct request *request, picket_owner site,
                     bool may_grow);

/* For a live block that is about to be poisoned. It needs no lock. */
HOT void arena_note_freeing(const uint8_t *payload, struct block block)
{
    const size_t size = block_size(block);
    if (process_options()->poison_limit == 0 &&
        UNLIKELY(purge_block_seems_untouched(payload, size))) {
        purge_note_untouched(&pool_of(pagemap_find(payload))->arena->purge, size);
    }
}

/* Unmaps each pool but the first that has no block and no damage. The world must be stopped, and no
 * thread may remember a region. */
void arena_unmap_empty_pools(struct arena *arena);

/* Maps its first pool now, unless it has one. */
void arena_prepare(struct arena *arena);

/* As host_resize, host_diagnose and host_repair. */
bool arena_resize(struct pool *pool, const struct request *request, picket_owner site, bool racing);
bool arena_diagnose(struct pool *pool, const void *pointer, struct block *block);
bool arena_repair(struct pool *pool, const picket_fault *fault);

/* What all arenas have mapped. It needs no lock. */
size_t arena_total_mapped(void);

/* Visits every pool of every arena. False if it gave up on an arena's lock. */
bool arena_visit_pools(void (*visit)(struct pool *pool, void *context), void *context);
