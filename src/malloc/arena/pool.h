/* A pool is one mapping with a core heap in it:
 *
 *     | guard page | struct pool | the heap's bookkeeping | blocks and holes ... |
 *
 * Threads read a pool without a lock, given an address in it. So it is unmapped only when addresses
 * run out, and only if it is empty: a correct program then has no such address. */
#pragma once

#include "malloc/arena/pagemap.h"

struct pool {
    picket_heap *heap;   /* to change it, go through arena_heap */
    struct arena *arena; /* whose lock guards all of this */
    struct pool *next;
    size_t size;
    size_t accounted;  /* its share of the arena's `occupied` */
    size_t prefaulted; /* pages up to this offset have been asked for */
};

/* The least size of a pool that can hold `count` granules in one piece. */
size_t pool_size_for(granule count);

/* `size` is a multiple of PAGEMAP_UNIT. NULL if the system has no memory for it. */
struct pool *pool_create(struct arena *arena, size_t size);
void pool_destroy(struct pool *pool);

/* Asks for the next `window` bytes of never-used pages, if the heap has reached them. */
void pool_prefault(struct pool *pool, size_t window);

/* Whether any pool has done so since the last call. It needs no lock. */
bool pools_have_grown(void);

/* The bytes of blocks and holes that have been used and not purged, from `first` to the last. */
size_t pools_resident(const struct pool *first);

HOT struct pool *pool_of(const struct region *region)
{
    return (struct pool *)((uintptr_t)region & ~(uintptr_t)(PAGEMAP_UNIT - 1));
}
