/* A pool is one mapping with a core heap of one region in it:
 *
 *     | struct pool | a bit for each absent page | control block | region ... |
 *
 * Pools give their pages back but are never unmapped, since threads read them without a lock. */
#ifndef PICKET_MALLOC_POOL_H
#define PICKET_MALLOC_POOL_H

#include "core/control.h"
#include "malloc/pagemap.h"

struct pool {
    picket_heap *heap;
    struct region *region;
    struct arena *arena; /* whose lock covers the heap */
    struct pool *next;
    size_t size;
    size_t prepared; /* pages up to this offset have been asked for */
};

/* Every pool seals with this, so that a block can be checked without asking its heap. */
extern struct key process_key;

/* The bits of a header, seal included, that flip when its block is freed. A CRC is linear, so they
 * are the same for every block. */
extern uint64_t live_to_waiting;

/* Call once, before any pool is made. */
void pools_start(uint32_t secret);

/* The least size of a pool that can hold `count` granules in one piece. */
size_t pool_size_for(granule count);

/* `size` is a multiple of PAGEMAP_UNIT. NULL if the system has no memory for it. */
struct pool *pool_make(struct arena *arena, size_t size);

/* Asks for the next `window` bytes of never-used pages, if the heap has reached them. */
void pool_prepare(struct pool *pool, size_t window);

/* The bytes of blocks and holes that have been used and not given back. */
size_t pool_resident(const struct pool *pool);

HOT struct pool *pool_of(const struct region *region)
{
    return (struct pool *)((uintptr_t)region & ~(uintptr_t)(PAGEMAP_UNIT - 1));
}

#endif
