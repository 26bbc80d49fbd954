/* Freed blocks, first in and first out, with a count of their bytes. Its slots are a mapping that
 * grows as needed. All zeros is empty. */
#pragma once

#include "core/host.h"

#define CACHE_LINE 64

struct freed_block {
    uint8_t *payload;
    picket_owner freed_by;
    granule granules;
};

struct queue {
    struct freed_block *slots;
    size_t capacity; /* a power of two */
    size_t oldest, count, bytes;
};

HOT size_t freed_bytes(struct freed_block entry)
{
    return (size_t)entry.granules * GRANULE;
}

/* An `age` of 0 gives the oldest entry. */
HOT struct freed_block *queue_entry(const struct queue *queue, size_t age)
{
    return &queue->slots[(queue->oldest + age) & (queue->capacity - 1)];
}

HOT bool queue_has_room(const struct queue *queue)
{
    return queue->count != queue->capacity;
}

/* For a queue that has room. */
HOT void queue_append(struct queue *queue, struct freed_block entry)
{
    *queue_entry(queue, queue->count++) = entry;
    queue->bytes += freed_bytes(entry);
}

HOT struct freed_block queue_remove_oldest(struct queue *queue)
{
    const struct freed_block entry = *queue_entry(queue, 0);
    queue->bytes -= freed_bytes(entry);
    queue->oldest++;
    queue->count--;
    return entry;
}

/* Makes room if need be. False if there is no memory for its slot. */
bool queue_push(struct queue *queue, struct freed_block entry);

/* For a caller that will read each block: it also prefetches one whose turn is near. */
struct freed_block queue_pop(struct queue *queue);

/* Unmaps the slots of an empty queue. */
void queue_release(struct queue *queue);

typedef void freed_visitor(struct freed_block freed, void *context);

void queue_visit(const struct queue *queue, freed_visitor *visit, void *context);
