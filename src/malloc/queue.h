/* A thread's quarantine for the freed blocks that do not go to a ring: first in, first out, with a
 * budget of bytes. Its slots are a mapping that grows as needed. All zeros is empty. */
#ifndef PICKET_MALLOC_QUEUE_H
#define PICKET_MALLOC_QUEUE_H

#include "core/control.h"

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

/* False if there is no memory for its slot. */
bool queue_push(struct queue *queue, struct queued entry);

struct queued queue_peek(const struct queue *queue, size_t age);
struct queued queue_pop(struct queue *queue);

#endif
