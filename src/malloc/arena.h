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

/* The gate, for a pointer that failed it without the lock: this time a fault is reported. */
bool arena_admit(struct region *region, const void *pointer, struct block *block);

/* Has the core meet a fault that the verifier found, and so report it and retire the block. False
 * if that changed nothing. */
bool arena_set_aside(const struct pool *pool, const picket_fault *fault);

bool arena_resize_in_place(struct region *region, const struct request *request, picket_owner site);

/* Waiting blocks on their way back. The lock is kept while they are for the same arena. */
struct batch {
    struct arena *locked;
    const struct arena *sender; /* if set, other arenas may keep the blocks for their rings */
};

void batch_add(struct batch *batch, struct queued freed);
void batch_end(struct batch *batch);

/* Merges the blocks that were sent back. */
void arena_settle(struct arena *arena);

/* Gives back all whole free pages, and returns how many bytes they had. */
size_t arena_trim(struct arena *arena);

/* Settles, and trims if the pages have not been needed for a while. Does nothing if it is busy. */
void arena_tidy(struct arena *arena, uint64_t now);

#endif
