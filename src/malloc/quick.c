#include "malloc/quick.h"

#include "malloc/paged.h"
#include "malloc/site.h"

HOT struct key quick_key(void)
{
    return (struct key){process_key.secret, QUICK_PATH_IS_TUNED || process_key.tuned != 0};
}

HOT bool upkeep_is_due(const struct cache *cache)
{
    return cache->counts.allocations >= cache->due;
}

/* `size` is at most SMALL_MAX. */
HOT void *take(struct cache *cache, size_t size, const void *caller)
{
    struct ring *ring = cache_ring(cache, (granule)((size + HEADER_SIZE + GRANULE - 1) / GRANULE));
    if (UNLIKELY(ring_ready(ring) == 0 || upkeep_is_due(cache))) {
        return NULL;
    }
    void *block = ring_serve(quick_key(), ring, size, site_of_caller(caller));
    if (LIKELY(block != NULL)) {
        count_allocation(&cache->counts, size);
    }
    return block;
}

/* A free is one long chain of loads, each waiting for the last. Trying the region that the one
 * before it found takes the first three out of that chain. */
HOT struct region *find_region(struct cache *cache, const void *pointer)
{
    if (UNLIKELY(cache->last_region == NULL || !region_contains(cache->last_region, pointer))) {
        cache->last_region = pagemap_find(pointer);
    }
    return cache->last_region;
}

/* The gate, and whether the block's ring can take it. */
HOT bool admit(struct cache *cache, const void *pointer, struct block *block)
{
    return gate_check(quick_key(), find_region(cache, pointer), pointer, block) &&
           header_state(block->header) == STATE_LIVE && block->span.count - 1 < RING_GRANULES_MAX &&
           !ring_is_full(cache_ring(cache, block->span.count));
}

HOT bool keep(struct cache *cache, void *pointer, struct block block, const void *caller)
{
    if (UNLIKELY(!block_surrender(pointer, block))) {
        return false;
    }
    count_free(&cache->counts, block_size(block));
    ring_push_freed(cache_ring(cache, block.span.count), pointer, site_of_caller(caller));
    return true;
}

HOT void *allocate(size_t size, const void *caller, enum entry entry, struct cache *cache)
{
    void *block = NULL;
    if (LIKELY(size <= SMALL_MAX && latch_try(cache))) {
        block = take(cache, size, caller);
        latch_release(cache);
    }
    if (UNLIKELY(block == NULL)) {
        return slowly_allocate(size, caller, entry, 0);
    }
    return entry == BY_CALLOC ? memset(block, 0, size) : block;
}

static APART void *allocate_long(size_t size, const void *caller, enum entry entry,
                                 struct cache *cache)
{
    return allocate(size, caller, entry, cache);
}

/* Most blocks are one stretch of poison at most. Code for those alone needs fewer registers. */
void *quick_allocate(size_t size, const void *caller, enum entry entry, struct cache *cache)
{
    return LIKELY(size <= POISON_STRETCH) ? allocate(size, caller, entry, cache)
                                          : allocate_long(size, caller, entry, cache);
}

void quick_release(void *pointer, size_t size, const void *caller, enum entry entry,
                   struct cache *cache)
{
    struct block block;
    bool released = false;
    if (LIKELY(latch_try(cache))) {
        released = admit(cache, pointer, &block) &&
                   (size == PICKET_SIZE_UNKNOWN || size == block_size(block)) &&
                   keep(cache, pointer, block, caller);
        latch_release(cache);
    }
    if (UNLIKELY(!released)) {
        slowly_release(pointer, size, caller, entry, 0);
    }
}

HOT void *restamp(struct cache *cache, void *pointer, struct block block, size_t size,
                  const void *caller)
{
    if (UNLIKELY(!block_restamp(quick_key(), pointer, block, size, site_of_caller(caller)))) {
        return NULL;
    }
    count_free(&cache->counts, block_size(block));
    count_allocation(&cache->counts, size);
    return pointer;
}

/* A large block may grow by a few bytes many thousands of times. */
static APART void *resize_large(void *pointer, size_t size, const void *caller, struct cache *cache)
{
    size_t old_size = 0;
    bool extended = false;
    if (pagemap_find(pointer) == NULL && latch_try(cache)) {
        extended = !upkeep_is_due(cache) && paged_extend(pointer, size, caller, &old_size);
        if (extended) {
            count_free(&cache->counts, old_size);
            count_allocation(&cache->counts, size);
        }
        latch_release(cache);
    }
    return extended ? pointer : slowly_resize(pointer, size, caller);
}

static APART void *resize_small(void *pointer, size_t size, const void *caller, struct cache *cache)
{
    struct block block;
    void *result = NULL;
    bool settled = true;
    if (LIKELY(latch_try(cache))) {
        if (UNLIKELY(!admit(cache, pointer, &block))) {
            result = NULL;
        } else if (granules_for(size) == block.span.count) {
            result = restamp(cache, pointer, block, size, caller);
        } else if ((result = take(cache, size, caller)) != NULL) {
            memcpy(result, pointer, size < block_size(block) ? size : block_size(block));
            settled = keep(cache, pointer, block, caller);
        }
        latch_release(cache);
    }
    if (UNLIKELY(!settled)) {
        /* Another thread has freed it meanwhile, which this reports. */
        slowly_release(pointer, PICKET_SIZE_UNKNOWN, caller, BY_REALLOC, 0);
    }
    return LIKELY(result != NULL) ? result : slowly_resize(pointer, size, caller);
}

void *quick_resize(void *pointer, size_t size, const void *caller, struct cache *cache)
{
    return size > SMALL_MAX ? resize_large(pointer, size, caller, cache)
                            : resize_small(pointer, size, caller, cache);
}

/* It writes nothing, so it needs no latch. */
size_t quick_size(const void *pointer)
{
    struct block block;
    return gate_check(quick_key(), pagemap_find(pointer), pointer, &block) ? block_size(block)
                                                                           : PICKET_SIZE_UNKNOWN;
}
