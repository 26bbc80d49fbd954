/* Growing, visiting and prefetching a queue. */
#include "malloc/base/queue.h"

#include "platform/linux/own_memory.h"

#define FIRST_CAPACITY 256

#define LOOKAHEAD    8
#define PREFETCH_MAX (4 * CACHE_LINE)

static bool grow(struct queue *queue)
{
    const size_t capacity = queue->capacity != 0 ? 2 * queue->capacity : FIRST_CAPACITY;
    struct freed_block *slots = own_memory_map(capacity * sizeof *slots);
    if (slots == NULL) {
        return false;
    }
    for (size_t age = 0; age < queue->count; age++) {
        slots[age] = *queue_entry(queue, age);
    }
    own_memory_unmap(queue->slots);
    queue->slots = slots;
    queue->capacity = capacity;
    queue->oldest = 0;
    return true;
}

bool queue_push(struct queue *queue, struct freed_block entry)
{
    if (!queue_has_room(queue) && !grow(queue)) {
        return false;
    }
    queue_append(queue, entry);
    return true;
}

void queue_release(struct queue *queue)
{
    own_memory_unmap(queue->slots);
    *queue = (struct queue){0};
}

void queue_visit(const struct queue *queue, freed_visitor *visit, void *context)
{
    for (size_t age = 0; age < queue->count; age++) {
        visit(*queue_entry(queue, age), context);
    }
}

/* A block has long left the processor's caches when its turn comes, and then its poison is read. */
HOT void prefetch(struct freed_block entry)
{
    const uint8_t *header = entry.payload - HEADER_SIZE;
    const size_t size = freed_bytes(entry);
    for (size_t at = 0; at < size && at < PREFETCH_MAX; at += CACHE_LINE) {
        __builtin_prefetch(header + at, 1);
    }
    __builtin_prefetch(header + size, 1);
}

struct freed_block queue_pop(struct queue *queue)
{
    if (queue->count > LOOKAHEAD) {
        prefetch(*queue_entry(queue, LOOKAHEAD));
    }
    return queue_remove_oldest(queue);
}
