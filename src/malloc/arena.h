/* An arena is a list of pools under one lock. Threads are spread over the arenas, take blocks from
 * their own, and return each to the one that it came from. */
#ifndef PICKET_MALLOC_ARENA_H
#define PICKET_MALLOC_ARENA_H

#include "core/gate.h"
#include "malloc/pool.h"
#include "malloc/request.h"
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
};

extern struct arena arenas[ARENA_COUNT];

/* A live block for `request`, or NULL. Only if `may_grow` does it map another pool. */
void *arena_allocate(struct arena *arena, const struct request *request, picket_owner site,
                     bool may_grow);

/* Takes `blocks` blocks of `need` granules each, poisoned and waiting, or fewer if memory is short.
 * Neighbours among them make one run; returns how many runs it stored. */
size_t arena_take_runs(struct arena *arena, granule need, granule blocks, struct span *runs);

/* The gate, for a pointer that failed it without the lock: this time a fault is reported. */
bool arena_admit(struct region *region, const void *pointer, struct block *block);

/* Has the core meet a fault that the verifier found, and so report it and retire the block. False
 * if that changed nothing. */
bool arena_set_aside(const struct pool *pool, const picket_fault *fault);

bool arena_resize_in_place(struct region *region, const struct request *request, picket_owner site);

/* Waiting blocks on their way back. The lock is kept while they are for the same arena. */
struct batch {
    struct arena *locked;
};

void batch_add(struct batch *batch, struct quarantine_slot slot);
void batch_end(struct batch *batch);

/* Gives back all whole free pages, and returns how many bytes they had. */
size_t arena_trim(struct arena *arena);

/* Does that if they have not been needed for a while. */
void arena_trim_if_idle(struct arena *arena, uint64_t now);

#endif
