/* What a thread has to itself: the blocks that it freed, and its share of the statistics. Every
 * block here is poisoned, and its header says that it is waiting. */
#ifndef PICKET_MALLOC_CACHE_H
#define PICKET_MALLOC_CACHE_H

#include "core/poison.h"
#include "malloc/arena.h"
#include "malloc/queue.h"
#include "malloc/rack.h"
#include "malloc/ring.h"

#define HARDENED_QUARANTINE (256 * KIB)
#define DEBUG_QUARANTINE    (8 * MIB)

struct counts {
    uint64_t allocations, bytes_allocated;
    uint64_t frees, bytes_freed;
    uint64_t failed_calls;
};

struct cache {
    atomic_int busy, paused; /* see threads.h */
    struct counts counts;
    uint64_t due;               /* at this many allocations the quick path steps aside */
    struct region *last_region; /* of a block that the quick path took in, or NULL */

    uint64_t next_sample, random;
    uint64_t calls_when_seen, seen_at; /* how upkeep tells that the thread is idle */
    struct arena *arena;               /* NULL while no thread has the cache */
    struct cache *next;

    struct queue quarantine;
    struct rack rack;
    struct ring rings[RING_GRANULES_MAX];
};

/* A live block of up to SMALL_MAX bytes, or NULL. */
void *cache_allocate(struct cache *cache, size_t size, picket_owner site);

/* A live block of more than that, if one of the right extent is at hand; else NULL. */
void *cache_reuse(struct cache *cache, size_t size, picket_owner site);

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

/* The next block has waited long enough to have left the nearest cache, and all of it will be
 * read. In an empty ring its address is stale or NULL, which a prefetch does not mind. */
HOT void ring_prefetch(const struct ring *ring, size_t capacity)
{
    const uintptr_t next = (uintptr_t)ring_slot(ring, 0).block;
    __builtin_prefetch((const void *)(next - HEADER_SIZE));
    if (capacity > POISON_STRETCH + HEADER_SIZE) {
        for (size_t at = CACHE_LINE - HEADER_SIZE; at < capacity; at += CACHE_LINE) {
            __builtin_prefetch((const void *)(next + at), 0, 2);
        }
    }
    __builtin_prefetch((const void *)(next + capacity / 2));
    __builtin_prefetch((const void *)(next + capacity - 1));
}

HOT size_t capacity_for(size_t size)
{
    return round_up(size + HEADER_SIZE, GRANULE) - HEADER_SIZE;
}

/* Whether nothing has written to a block while it waited. */
HOT bool block_is_untouched(struct key key, const uint8_t *payload, size_t capacity)
{
    struct header header;
    return header_load(key, payload, &header) && header_state(header) == STATE_WAITING &&
           poison_is_intact(payload, capacity);
}

HOT void block_revive(struct key key, uint8_t *payload, size_t capacity, size_t size,
                      picket_owner site)
{
    canary_write(key, payload, capacity, capacity - size);
    header_store(key, payload, header_of(STATE_LIVE, capacity - size, site));
}

/* Makes the first ready block of a ring a live one of `size` bytes. NULL, with nothing changed, if
 * something wrote to it while it waited. */
HOT void *ring_serve(struct key key, struct ring *ring, size_t size, picket_owner site)
{
    const size_t capacity = capacity_for(size);
    uint8_t *payload = ring_slot(ring, 0).block;
    if (UNLIKELY(!block_is_untouched(key, payload, capacity))) {
        return NULL;
    }
    ring->head++;
    ring_prefetch(ring, capacity);
    block_revive(key, payload, capacity, size, site);
    return payload;
}

/* The same, for the block at `place` in a rack. */
HOT void *rack_serve(struct key key, struct rack *rack, size_t place, size_t size,
                     picket_owner site)
{
    const size_t capacity = capacity_for(size);
    uint8_t *payload = rack->slots[place].block;
    if (UNLIKELY(!block_is_untouched(key, payload, capacity))) {
        return NULL;
    }
    (void)rack_remove(rack, place);
    block_revive(key, payload, capacity, size, site);
    return payload;
}

/* Changes the header of a block that passed the gate, for one that is sealed. False if another
 * thread got there first, which is how one block can never be freed into two caches. */
HOT bool block_rewrite(uint8_t *payload, struct header old, struct header sealed)
{
    if (LIKELY(ONLY_THREAD)) {
        header_put(payload, sealed);
        return true;
    }
    return header_exchange(payload, old, sealed);
}

/* Gives a live block another size that has the same extent. */
HOT bool block_restamp(struct key key, uint8_t *payload, struct block block, size_t size,
                       picket_owner site)
{
    const size_t slack = span_capacity(block.span) - size;
    const struct header header = header_sealed(key, payload, header_of(STATE_LIVE, slack, site));
    if (UNLIKELY(!block_rewrite(payload, block.header, header))) {
        return false;
    }
    canary_write(key, payload, span_capacity(block.span), slack);
    return true;
}

/* Takes a live block from its owner, and poisons it. */
HOT bool block_surrender(uint8_t *payload, struct block block)
{
    const struct header waiting = {block.header.bits ^ live_to_waiting};
    if (UNLIKELY(!block_rewrite(payload, block.header, waiting))) {
        return false;
    }
    poison_fill(payload, span_capacity(block.span));
    return true;
}

#endif
