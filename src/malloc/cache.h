/* What a thread has to itself: the blocks that it freed, and its share of the statistics. Every
 * block here is poisoned, and its header says that it is waiting. */
#ifndef PICKET_MALLOC_CACHE_H
#define PICKET_MALLOC_CACHE_H

#include "core/poison.h"
#include "malloc/arena.h"
#include "malloc/queue.h"
#include "malloc/ring.h"

struct counts {
    uint64_t allocations, bytes_allocated;
    uint64_t frees, bytes_freed;
    uint64_t failed_calls;
};

struct cache {
    atomic_int busy, paused; /* see threads.h */
    struct counts counts;
    uint64_t due; /* at this many allocations the quick path steps aside */

    uint64_t next_sample, random;
    uint64_t calls_when_seen, seen_at; /* how upkeep tells that the thread is idle */
    struct arena *arena;               /* NULL while no thread has the cache */
    struct cache *next;

    struct queue quarantine;
    struct ring rings[RING_GRANULES_MAX];
};

/* A live block of up to SMALL_MAX bytes, or NULL. */
void *cache_allocate(struct cache *cache, size_t size, picket_owner site);

/* Takes in a block that block_surrender has accepted. */
void cache_keep(struct cache *cache, struct span span, picket_owner freed_by);

/* Returns blocks to their arenas: those that have waited long enough, or all. */
void cache_flush_ready(struct cache *cache);
void cache_flush(struct cache *cache);

void cache_visit(const struct cache *cache, slot_visitor *visit, void *context);

HOT struct ring *cache_ring(struct cache *cache, granule count)
{
    struct ring *ring = &cache->rings[count - 1];
    __asm__("" : "+r"(ring)); /* or the compiler multiplies anew for each of its fields */
    return ring;
}

HOT void count_allocation(struct counts *counts, size_t size)
{
    counts->allocations++;
    counts->bytes_allocated += size;
}

HOT void count_free(struct counts *counts, size_t size)
{
    counts->frees++;
    counts->bytes_freed += size;
}

/* Makes the first ready block of a ring a live one of `size` bytes. NULL, with nothing changed, if
 * something wrote to it while it waited. */
HOT void *ring_serve(struct key key, struct ring *ring, size_t size, picket_owner site)
{
    const size_t capacity = round_up(size + HEADER_SIZE, GRANULE) - HEADER_SIZE;
    uint8_t *payload = ring_slot(ring, 0).block;
    struct header header;
    if (UNLIKELY(!header_load(key, payload, &header) || header_state(header) != STATE_WAITING ||
                 !poison_is_intact(payload, capacity))) {
        return NULL;
    }
    ring->head++;
    canary_write(key, payload, capacity, capacity - size);
    header_store(key, payload, header_of(STATE_LIVE, capacity - size, site));
    return payload;
}

/* Changes the header of a block that passed the gate. False if another thread got there first,
 * which is how one block can never be freed into two caches. */
HOT bool block_rewrite(struct key key, uint8_t *payload, struct header old, struct header header)
{
    if (LIKELY(ONLY_THREAD)) {
        header_store(key, payload, header);
        return true;
    }
    return header_exchange(key, payload, old, header);
}

/* Gives a live block another size that has the same extent. */
HOT bool block_restamp(struct key key, uint8_t *payload, struct block block, size_t size,
                       picket_owner site)
{
    const size_t slack = span_capacity(block.span) - size;
    if (UNLIKELY(!block_rewrite(key, payload, block.header, header_of(STATE_LIVE, slack, site)))) {
        return false;
    }
    canary_write(key, payload, span_capacity(block.span), slack);
    return true;
}

/* Takes a live block from its owner, and poisons it. */
HOT bool block_surrender(struct key key, uint8_t *payload, struct block block)
{
    if (UNLIKELY(!block_rewrite(key, payload, block.header,
                                header_with_state(block.header, STATE_WAITING)))) {
        return false;
    }
    poison_fill(payload, span_capacity(block.span));
    return true;
}

#endif
