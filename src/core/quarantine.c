#include "core/quarantine.h"

#include "core/operations.h"

/* The block keeps its slot until it is gone, so that a report about it can say who freed it. */
static void release_oldest(picket_heap *heap)
{
    struct quarantine *quarantine = &heap->quarantine;
    const size_t bytes = ON_PATH(pk_release_waiting, heap, *quarantine_slot(heap, 0));
    const size_t next = quarantine->oldest + 1;
    quarantine->oldest = next < heap->settings.quarantine_slots ? next : 0;
    quarantine->count--;
    quarantine->bytes -= bytes;
}

void pk_quarantine_add(picket_heap *heap, uint8_t *block, size_t bytes)
{
    struct quarantine *quarantine = &heap->quarantine;
    while (quarantine->count != 0 && heap->broken == 0 &&
           (quarantine->count == heap->settings.quarantine_slots ||
            quarantine->bytes > heap->settings.quarantine_bytes - bytes)) {
        release_oldest(heap);
    }
    if (heap->broken == 0) {
        struct quarantine_slot *slot = quarantine_slot(heap, quarantine->count++);
        slot->block = block;
        slot->freed_by = heap->call.owner;
        quarantine->bytes += bytes;
    }
}

bool pk_quarantine_drain(picket_heap *heap)
{
    if (heap->quarantine.count == 0) {
        return false;
    }
    while (heap->quarantine.count != 0 && heap->broken == 0) {
        release_oldest(heap);
    }
    heap->repairs++;
    return true;
}

struct quarantine_slot *pk_quarantine_find(const picket_heap *heap, const void *block)
{
    for (size_t age = 0; age < heap->quarantine.count; age++) {
        if (quarantine_slot(heap, age)->block == block) {
            return quarantine_slot(heap, age);
        }
    }
    return NULL;
}
