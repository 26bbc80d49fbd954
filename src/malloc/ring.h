/* A thread's freed blocks of one small size: its quarantine and its cache in one.
 *
 *     head          ripe            tail
 *      | ready ...   | waiting ...   |
 *
 * A freed block joins at the tail and becomes ready once RING_DELAY more have joined behind it.
 * Requests are served from the head, which is also where blocks fresh from the arena go in. The
 * counters only wrap round; a slot's place is its counter modulo RING_SLOTS. */
#ifndef PICKET_MALLOC_RING_H
#define PICKET_MALLOC_RING_H

#include "core/control.h"

#define RING_DELAY 16U
#define RING_SLOTS 128U

/* The largest block that has a ring, and the largest request that fits it. */
#define RING_GRANULES_MAX 65U
#define SMALL_MAX         (RING_GRANULES_MAX * GRANULE - HEADER_SIZE)

struct ring {
    uint32_t head, ripe, tail;
    uint32_t capacity; /* 0 until first used */
    uint8_t *blocks[RING_SLOTS];
    picket_owner freed_by[RING_SLOTS];
};

HOT uint32_t ring_ready(const struct ring *ring)
{
    return ring->ripe - ring->head;
}

HOT uint32_t ring_count(const struct ring *ring)
{
    return ring->tail - ring->head;
}

HOT bool ring_is_full(const struct ring *ring)
{
    return ring_count(ring) >= ring->capacity;
}

/* The block that has `age` before it. */
HOT struct quarantine_slot ring_slot(const struct ring *ring, uint32_t age)
{
    const uint32_t place = (ring->head + age) % RING_SLOTS;
    return (struct quarantine_slot){ring->blocks[place], ring->freed_by[place]};
}

HOT void ring_push_freed(struct ring *ring, uint8_t *block, picket_owner freed_by)
{
    const uint32_t tail = ring->tail;
    ring->blocks[tail % RING_SLOTS] = block;
    ring->freed_by[tail % RING_SLOTS] = freed_by;
    if (LIKELY(tail - ring->ripe >= RING_DELAY)) {
        ring->ripe++;
    }
    ring->tail = tail + 1;
}

HOT void ring_push_ready(struct ring *ring, uint8_t *block, picket_owner freed_by)
{
    ring->head--;
    ring->blocks[ring->head % RING_SLOTS] = block;
    ring->freed_by[ring->head % RING_SLOTS] = freed_by;
}

/* Takes the first block, ready or not. */
HOT struct quarantine_slot ring_pop(struct ring *ring)
{
    const struct quarantine_slot slot = ring_slot(ring, 0);
    ring->ripe += ring->ripe == ring->head;
    ring->head++;
    return slot;
}

#endif
