/* The path that most calls take: a small block, to or from this thread's ring, with every check
 * and no lock. At anything unusual it changes nothing and leaves the call to general.h. */
#ifndef PICKET_MALLOC_QUICK_H
#define PICKET_MALLOC_QUICK_H

#include "malloc/site.h"
#include "malloc/threads.h"

/* On x86-64 this path is open only where the CPU has a CRC instruction, so it need not ask. */
#ifdef __x86_64__
#define QUICK_PATH_ASSUMES_TUNED true
#else
#define QUICK_PATH_ASSUMES_TUNED false
#endif

HOT struct key quick_key(void)
{
    return (struct key){process_key.secret, QUICK_PATH_ASSUMES_TUNED || process_key.tuned != 0};
}

HOT struct ring *ring_for_size(struct cache *cache, size_t size)
{
    return cache_ring(cache, (granule)((size + HEADER_SIZE + GRANULE - 1) / GRANULE));
}

HOT void *quick_take(struct cache *cache, size_t size, const void *caller)
{
    struct ring *ring = ring_for_size(cache, size);
    if (UNLIKELY(ring_ready(ring) == 0 || cache->counts.allocations >= cache->due)) {
        return NULL;
    }
    void *block = ring_serve(quick_key(), ring, size, site_of_caller(caller));
    if (LIKELY(block != NULL)) {
        count_allocation(&cache->counts, size);
    }
    return block;
}

/* The gate, and whether the block's ring can take it. */
HOT bool quick_admit(struct cache *cache, const void *pointer, struct block *block)
{
    return gate_check(quick_key(), pagemap_find(pointer), pointer, block) &&
           header_state(block->header) == STATE_LIVE && block->span.count <= RING_GRANULES_MAX &&
           !ring_is_full(cache_ring(cache, block->span.count));
}

HOT bool quick_keep(struct cache *cache, void *pointer, struct block block, const void *caller)
{
    if (UNLIKELY(!block_surrender(quick_key(), pointer, block))) {
        return false;
    }
    ring_push_freed(cache_ring(cache, block.span.count), pointer, site_of_caller(caller));
    count_free(&cache->counts, block_size(block));
    return true;
}

HOT void *quick_allocate(size_t size, const void *caller)
{
    struct cache *cache = quick_cache;
    if (UNLIKELY(cache == NULL || size > SMALL_MAX || !latch_try(cache))) {
        return NULL;
    }
    void *block = quick_take(cache, size, caller);
    latch_release(cache);
    return block;
}

/* `size` is what the caller says it is, or PICKET_SIZE_UNKNOWN. */
HOT bool quick_release(void *pointer, size_t size, const void *caller)
{
    struct cache *cache = quick_cache;
    struct block block;
    if (UNLIKELY(cache == NULL || !latch_try(cache))) {
        return false;
    }
    const bool released = LIKELY(quick_admit(cache, pointer, &block)) &&
                          LIKELY(size == PICKET_SIZE_UNKNOWN || size == block_size(block)) &&
                          quick_keep(cache, pointer, block, caller);
    latch_release(cache);
    return released;
}

/* The size of a sound block in a pool, or PICKET_SIZE_UNKNOWN. It writes nothing, so no latch. */
HOT size_t quick_size(const void *pointer)
{
    struct block block;
    return quick_cache != NULL && gate_check(quick_key(), pagemap_find(pointer), pointer, &block)
               ? block_size(block)
               : PICKET_SIZE_UNKNOWN;
}

#endif
