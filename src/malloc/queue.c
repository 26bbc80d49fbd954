#include "malloc/queue.h"

#include "platform/system.h"

#define FIRST_CAPACITY 256

#define LOOKAHEAD    8
#define CACHE_LINE   64
#define PREFETCH_MAX (4 * CACHE_LINE)

static struct queued *entry_at(const struct queue *queue, size_t age)
{
    return &queue->slots[(queue->oldest + age) & (queue->capacity - 1)];
}

static bool grow(struct queue *queue)
{
    const size_t capacity = queue->capacity != 0 ? 2 * queue->capacity : FIRST_CAPACITY;
    struct queued *slots = system_map(capacity * sizeof *slots);
    if (slots == NULL) {
        return false;
    }
    for (size_t age = 0; age < queue->count; age++) {
        slots[age] = *entry_at(queue, age);
    }
    system_unmap(queue->slots, queue->capacity * sizeof *slots);
    queue->slots = slots;
    queue->capacity = capacity;
    queue->oldest = 0;
    return true;
}

bool queue_push(struct queue *queue, struct queued entry)
{
    if (queue->count == queue->capacity && !grow(queue)) {
        return false;
    }
    *entry_at(queue, queue->count++) = entry;
    queue->bytes += (size_t)entry.count * GRANULE;
    return true;
}

void queue_visit(const struct queue *queue, slot_visitor *visit, void *context)
{
    for (size_t age = 0; age < queue->count; age++) {
        const struct queued *entry = entry_at(queue, age);
        visit((struct quarantine_slot){entry->block, entry->freed_by}, context);
    }
}

/* A block has long left the processor's caches when its turn comes, and then its poison is read. */
HOT void prefetch(struct queued entry)
{
    const uint8_t *header = entry.block - HEADER_SIZE;
    const size_t size = (size_t)entry.count * GRANULE;
    for (size_t at = 0; at < size && at < PREFETCH_MAX; at += CACHE_LINE) {
        __builtin_prefetch(header + at, 1);
    }
    __builtin_prefetch(header + size, 1);
}

struct queued queue_pop(struct queue *queue)
{
    if (queue->count > LOOKAHEAD) {
        prefetch(*entry_at(queue, LOOKAHEAD));
    }
    const struct queued entry = *entry_at(queue, 0);
    queue->bytes -= (size_t)entry.count * GRANULE;
    queue->oldest++;
    queue->count--;
    return entry;
}
