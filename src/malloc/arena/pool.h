/* A pool is one mapping with a core heap in it:
 *
 *     | guard page | struct pool | the heap's bookkeeping | blocks and holes ... |
 *
 * Pools give their pages back but are never unmapped, since threads read them without a lock. */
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

/* Asks for the next `window` bytes of never-used pages, if the heap has reached them. */
void pool_prefault(struct pool *pool, size_t window);

/* The bytes of blocks and holes that have been used and not purged, from `first` to the last. */
size_t pools_resident(const struct pool *first);

HOT struct pool *pool_of(const struct region *region)
{
    return (struct pool *)((uintptr_t)region & ~(uintptr_t)(PAGEMAP_UNIT - 1));
}
