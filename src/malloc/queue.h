/* Freed blocks, first in and first out, with a count of their bytes. Its slots are a mapping that
 * grows as needed. All zeros is empty. */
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

struct queued queue_pop(struct queue *queue);

typedef void slot_visitor(struct quarantine_slot slot, void *context);

void queue_visit(const struct queue *queue, slot_visitor *visit, void *context);

#endif
