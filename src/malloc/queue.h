/* Freed blocks, first in and first out, with a count of their bytes. Its slots are a mapping that
 * grows as needed. All zeros is empty. */
#ifndef PICKET_MALLOC_QUEUE_H
#define PICKET_MALLOC_QUEUE_H

#include "core/control.h"

#define CACHE_LINE 64

struct queued {
    uint8_t *block;
    picket_owner freed_by;
    granule count;
};

struct queue {
    struct queued *slots;
    size_t capacity; /* a power of two */
    size_t oldest, count, bytes;
};

HOT size_t queued_bytes(struct queued entry)
{
    return (size_t)entry.count * GRANULE;
}

/* The entry that has `age` before it. */
HOT struct queued *queue_entry(const struct queue *queue, size_t age)
{
    return &queue->slots[(queue->oldest + age) & (queue->capacity - 1)];
}

HOT bool queue_has_room(const struct queue *queue)
{
    return queue->count != queue->capacity;
}

/* For a queue that has room. */
HOT void queue_append(struct queue *queue, struct queued entry)
{
    *queue_entry(queue, queue->count++) = entry;
    queue->bytes += queued_bytes(entry);
}

HOT struct queued queue_remove_oldest(struct queue *queue)
{
    const struct queued entry = *queue_entry(queue, 0);
    queue->bytes -= queued_bytes(entry);
    queue->oldest++;
    queue->count--;
    return entry;
}

/* Makes room if need be. False if there is no memory for its slot. */
bool queue_push(struct queue *queue, struct queued entry);

/* For a caller that will read each block: it also prefetches one whose turn is near. */
struct queued queue_pop(struct queue *queue);

typedef void slot_visitor(struct quarantine_slot slot, void *context);

void queue_visit(const struct queue *queue, slot_visitor *visit, void *context);

#endif
