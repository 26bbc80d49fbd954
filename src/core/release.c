/* free: validate, poison, then quarantine or merge. */
#include "core/block/block.h"
#include "core/operations.h"

enum destination {
    KEPT, /* the pointer is bad, or the block damaged */
    QUARANTINED,
    MERGES
};

/* Takes a block from its owner, and says where it goes next. */
HOT enum destination take_back(picket_heap *heap, void *pointer, struct span *span)
{
    struct header header;
    if (UNLIKELY(!validate_pointer(heap, pointer, span, &header))) {
        return KEPT;
    }
    const size_t size = block_size((struct block){*span, header});
    ANNOTATE_FREED(pointer, size);
    if (UNLIKELY(is_condemned(header))) {
        header_store(heap->settings.key, pointer, header_with_state(header, STATE_RETIRED));
        return KEPT;
    }
    tally_free(heap, size);
    block_vacate(heap, span);
    if (span_bytes(*span) > heap->settings.quarantine_bytes) {
        return MERGES;
    }
    header_store(heap->settings.key, pointer, header_with_state(header, STATE_QUARANTINED));
    return QUARANTINED;
}

/* Queues a poisoned block of `bytes`, which is within the budget, after making room for it. */
HOT void enqueue(picket_heap *heap, void *block, size_t bytes)
{
    const struct settings *settings = &heap->settings;
    PATH(pk_release_oldest)(heap, settings->quarantine_slots, settings->quarantine_bytes - bytes);
    if (heap->broken == 0) {
        *quarantine_slot(heap, heap->quarantine.count++) =
            (struct quarantine_slot){block, heap->call.owner};
        heap->quarantine.bytes += bytes;
    }
}

void PATH(pk_release)(picket_heap *heap, void *pointer)
{
    struct span span;
    const enum destination destination = take_back(heap, pointer, &span);
    if (destination == MERGES) {
        block_coalesce(heap, &span);
    } else if (destination == QUARANTINED) {
        enqueue(heap, pointer, span_bytes(span));
    }
}

/* A block keeps its slot until it is gone, so that a report about it can say who freed it. */
void PATH(pk_release_oldest)(picket_heap *heap, size_t slots, size_t bytes)
{
    struct quarantine *quarantine = &heap->quarantine;
    while (quarantine->count != 0 && heap->broken == 0 &&
           (quarantine->count >= slots || quarantine->bytes > bytes)) {
        const size_t released = block_release_quarantined(heap, quarantine_slot(heap, 0));
        const uint32_t next = quarantine->oldest + 1;
        quarantine->oldest = next < heap->settings.quarantine_slots ? next : 0;
        quarantine->count--;
        quarantine->bytes -= released;
    }
}
