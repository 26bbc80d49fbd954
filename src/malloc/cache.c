#include "malloc/cache.h"

#include "malloc/options.h"
#include "malloc/returns.h"

/* A ring keeps about this many bytes ready, but no fewer than READY_MIN blocks. */
#define READY_BYTES (16 * KIB)
#define READY_MIN   16U

static size_t quarantine_budget(void)
{
    if (process_options.quarantine != QUARANTINE_BY_MODE) {
        return process_options.quarantine;
    }
    return process_options.mode == MODE_HARDENED ? HARDENED_QUARANTINE : DEBUG_QUARANTINE;
}

/* How many blocks go to or come from the arena at once: half of what may be ready. */
static uint32_t batch_size(struct ring *ring, granule count)
{
    if (UNLIKELY(ring->capacity == 0)) {
        const uint32_t ready = (uint32_t)(READY_BYTES / GRANULE) / count;
        const uint32_t capacity = RING_DELAY + (ready > READY_MIN ? ready : READY_MIN);
        ring->capacity = capacity < RING_SLOTS ? capacity : RING_SLOTS;
    }
    return (ring->capacity - RING_DELAY) / 2;
}

/* Without a `sender`, the blocks are merged at once. */
static void spill(struct ring *ring, granule count, uint32_t blocks, const struct arena *sender)
{
    struct batch batch = {.sender = sender};
    for (uint32_t i = 0; i < blocks; i++) {
        const struct quarantine_slot slot = ring_pop(ring);
        batch_add(&batch, (struct queued){slot.block, slot.freed_by, count});
    }
    batch_end(&batch);
}

static bool refill(struct cache *cache, struct ring *ring, granule count)
{
    arena_refill(cache->arena, ring, count, batch_size(ring, count));
    return ring_ready(ring) != 0;
}

void *cache_allocate(struct cache *cache, size_t size, picket_owner site)
{
    const granule count = granules_for(size);
    struct ring *ring = cache_ring(cache, count);
    while (ring_ready(ring) != 0 || refill(cache, ring, count)) {
        void *block = ring_serve(process_key, ring, size, site);
        if (LIKELY(block != NULL)) {
            return block;
        }
        spill(ring, count, 1, NULL); /* its arena names the damage, and retires the block */
    }
    return NULL;
}

static void merge(struct queued freed)
{
    struct batch batch = {0};
    batch_add(&batch, freed);
    batch_end(&batch);
}

void *cache_reuse(struct cache *cache, size_t size, picket_owner site)
{
    const size_t place = rack_find(&cache->rack, granules_for(size));
    if (place == RACK_SLOTS) {
        return NULL;
    }
    void *block = rack_serve(process_key, &cache->rack, place, size, site);
    if (UNLIKELY(block == NULL)) {
        merge(rack_remove(&cache->rack, place)); /* as for a ring */
    }
    return block;
}

static void keep_in_rack(struct rack *rack, struct queued freed)
{
    if (queued_bytes(freed) > RACK_BYTES_MAX) {
        merge(freed);
        return;
    }
    while (!rack_has_room(rack, freed)) {
        merge(rack_remove(rack, 0));
    }
    rack_put(rack, freed);
}

static void keep_in_ring(struct cache *cache, struct queued freed)
{
    struct ring *ring = cache_ring(cache, freed.count);
    const uint32_t batch = batch_size(ring, freed.count);
    if (ring_is_full(ring)) {
        spill(ring, freed.count, batch, cache->arena);
    }
    ring_push_freed(ring, freed.block, freed.freed_by);
}

static void pass_on(struct cache *cache, struct queued freed)
{
    if (freed.count <= RING_GRANULES_MAX) {
        keep_in_ring(cache, freed);
    } else {
        keep_in_rack(&cache->rack, freed);
    }
}

void cache_keep(struct cache *cache, struct span span, picket_owner freed_by)
{
    const struct queued freed = {span_payload(span), freed_by, span.count};
    const size_t budget = quarantine_budget();
    struct queue *queue = &cache->quarantine;
    if ((span.count <= RING_GRANULES_MAX && !options_queue_small_blocks(&process_options)) ||
        budget == 0 || !queue_push(queue, freed)) {
        pass_on(cache, freed);
    }
    /* The newest stays, even if it alone is over the budget. */
    while (queue->bytes > budget && queue->count > 1) {
        pass_on(cache, queue_pop(queue));
    }
}

static void flush_rack(struct rack *rack)
{
    while (rack->count != 0) {
        merge(rack_remove(rack, rack->count - 1));
    }
}

void cache_flush_ready(struct cache *cache)
{
    flush_rack(&cache->rack);
    for (granule i = 0; i < RING_GRANULES_MAX; i++) {
        spill(&cache->rings[i], i + 1, ring_ready(&cache->rings[i]), NULL);
    }
}

void cache_flush(struct cache *cache)
{
    while (cache->quarantine.count != 0) {
        pass_on(cache, queue_pop(&cache->quarantine));
    }
    flush_rack(&cache->rack);
    for (granule i = 0; i < RING_GRANULES_MAX; i++) {
        spill(&cache->rings[i], i + 1, ring_count(&cache->rings[i]), NULL);
    }
}

void cache_visit(const struct cache *cache, slot_visitor *visit, void *context)
{
    for (size_t i = 0; i < RING_GRANULES_MAX; i++) {
        for (uint32_t age = 0; age < ring_count(&cache->rings[i]) && age < RING_SLOTS; age++) {
            visit(ring_slot(&cache->rings[i], age), context);
        }
    }
    for (size_t i = 0; i < cache->rack.count && i < RACK_SLOTS; i++) {
        const struct queued *freed = &cache->rack.slots[i];
        visit((struct quarantine_slot){freed->block, freed->freed_by}, context);
    }
    queue_visit(&cache->quarantine, visit, context);
}
