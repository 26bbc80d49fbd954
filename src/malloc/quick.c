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

HOT void *counted(struct cache *cache, void *block, size_t size)
{
    if (LIKELY(block != NULL)) {
        count_allocation(&cache->counts, size);
    }
    return block;
}

/* `size` is at most SMALL_MAX. */
HOT void *take_from_ring(struct cache *cache, size_t size, const void *caller)
{
    struct ring *ring = cache_ring(cache, (granule)((size + HEADER_SIZE + GRANULE - 1) / GRANULE));
    if (UNLIKELY(ring_ready(ring) == 0 || upkeep_is_due(cache))) {
        return NULL;
    }
    return counted(cache, ring_serve(quick_key(), ring, size, site_of_caller(caller)), size);
}

HOT void *take_from_rack(struct cache *cache, size_t size, const void *caller)
{
    if (size >= SHARED_LOAD(&process_options.large) || upkeep_is_due(cache)) {
        return NULL;
    }
    struct rack *rack = &cache->rack;
    const size_t place = rack_find(rack, granules_for(size));
    if (place == RACK_SLOTS) {
        return NULL;
    }
    return counted(cache, rack_serve(quick_key(), rack, place, size, site_of_caller(caller)), size);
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

HOT bool admit(struct cache *cache, const void *pointer, struct block *block)
{
    return gate_check(quick_key(), find_region(cache, pointer), pointer, block) &&
           header_state(block->header) == STATE_LIVE;
}

HOT bool has_ring(struct block block)
{
    return block.span.count - 1 < RING_GRANULES_MAX;
}

HOT bool ring_can_take(struct cache *cache, struct block block)
{
    return has_ring(block) && !ring_is_full(cache_ring(cache, block.span.count));
}

HOT bool keep_in_ring(struct cache *cache, void *pointer, struct block block, const void *caller)
{
    if (UNLIKELY(!block_surrender(pointer, block))) {
        return false;
    }
    count_free(&cache->counts, block_size(block));
    ring_push_freed(cache_ring(cache, block.span.count), pointer, site_of_caller(caller));
    return true;
}

/* Moves to the rack the blocks whose wait `freed` ends. False if one would have to be merged. */
HOT bool make_room_in_quarantine(struct cache *cache, struct queued freed)
{
    struct queue *queue = &cache->quarantine;
    while (queue->count != 0 && queue->bytes + queued_bytes(freed) > HARDENED_QUARANTINE) {
        if (!rack_has_room(&cache->rack, *queue_entry(queue, 0))) {
            return false;
        }
        const struct queued ripe = queue_remove_oldest(queue);
        __builtin_prefetch(ripe.block - HEADER_SIZE);
        rack_put(&cache->rack, ripe);
    }
    return queue_has_room(queue);
}

HOT bool keep_in_quarantine(struct cache *cache, void *pointer, struct block block,
                            const void *caller)
{
    const struct queued freed = {pointer, site_of_caller(caller), block.span.count};
    if (!make_room_in_quarantine(cache, freed) || !block_surrender(pointer, block)) {
        return false;
    }
    count_free(&cache->counts, block_size(block));
    queue_append(&cache->quarantine, freed);
    return true;
}

HOT void *allocate(size_t size, const void *caller, enum entry entry, struct cache *cache)
{
    void *block = NULL;
    if (LIKELY(latch_try(cache))) {
        block = size <= SMALL_MAX ? take_from_ring(cache, size, caller)
                                  : take_from_rack(cache, size, caller);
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

HOT bool size_agrees(size_t size, struct block block)
{
    return size == PICKET_SIZE_UNKNOWN || size == block_size(block);
}

/* Passing the gate a second time costs these blocks less than their code would cost all others. */
static APART void release_long(void *pointer, size_t size, const void *caller, enum entry entry,
                               struct cache *cache)
{
    struct block block;
    bool released = false;
    if (LIKELY(latch_try(cache))) {
        released = admit(cache, pointer, &block) && !has_ring(block) && size_agrees(size, block) &&
                   keep_in_quarantine(cache, pointer, block, caller);
        latch_release(cache);
    }
    if (!released) {
        slowly_release(pointer, size, caller, entry, 0);
    }
}

void quick_release(void *pointer, size_t size, const void *caller, enum entry entry,
                   struct cache *cache)
{
    struct block block;
    bool released = false;
    if (LIKELY(latch_try(cache))) {
        released = admit(cache, pointer, &block) && ring_can_take(cache, block) &&
                   size_agrees(size, block) && keep_in_ring(cache, pointer, block, caller);
        latch_release(cache);
    }
    if (UNLIKELY(!released)) {
        release_long(pointer, size, caller, entry, cache);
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
        if (UNLIKELY(!admit(cache, pointer, &block) || !ring_can_take(cache, block))) {
            result = NULL;
        } else if (granules_for(size) == block.span.count) {
            result = restamp(cache, pointer, block, size, caller);
        } else if ((result = take_from_ring(cache, size, caller)) != NULL) {
            memcpy(result, pointer, size < block_size(block) ? size : block_size(block));
            settled = keep_in_ring(cache, pointer, block, caller);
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
