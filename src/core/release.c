/* free: admit, poison, then quarantine or merge. */
#include "core/block.h"
#include "core/operations.h"

enum fate {
    KEPT, /* the pointer is bad, or the block damaged */
    WAITS,
    MERGES
};

/* Takes a block from its owner, and says where it goes next. */
HOT enum fate take_back(picket_heap *heap, void *pointer, struct span *span)
{
    const struct key key = heap->settings.key;
    struct header header;
    if (UNLIKELY(!gate_admit(heap, pointer, span, &header))) {
        return KEPT;
    }
    const size_t size = block_size((struct block){*span, header});
    ANNOTATE_FREED(pointer, size);
    if (UNLIKELY(is_condemned(header))) {
        header_store(key, pointer, header_with_state(header, STATE_RETIRED));
        return KEPT;
    }
    tally_free(heap, size);
    block_vacate(heap, span);
    if (span_bytes(*span) > heap->settings.quarantine_bytes) {
        return MERGES;
    }
    header_store(key, pointer, header_with_state(header, STATE_WAITING));
    return WAITS;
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
    const enum fate fate = take_back(heap, pointer, &span);
    if (fate == MERGES) {
        block_dissolve(heap, &span);
    } else if (fate == WAITS) {
        enqueue(heap, pointer, span_bytes(span));
    }
}

/* Checks a block that has waited. The span is empty if no such block is found. */
PHASE enum fate take_from_slot(picket_heap *heap, const struct quarantine_slot *slot,
                               struct span *span)
{
    if (CORE_COMPACT) {
        if (pk_vet(heap, slot->block, span, STATE_WAITING)) {
            return MERGES;
        }
        span->count = heap->broken == 0 ? span->count : 0;
        return KEPT;
    }
    do {
        struct region *region = region_of(heap, slot->block);
        struct block block;
        if (LIKELY(region != NULL &&
                   gate_locate(heap->settings.key, region, slot->block, &block))) {
            const enum block_state state = header_state(block.header);
            *span = block.span;
            if (LIKELY(state == STATE_WAITING &&
                       poison_is_intact(slot->block, span_capacity(*span)))) {
                return MERGES;
            }
            /* A host's block that lost its header was condemned, as if it had an owner. */
            if (state == STATE_RETIRED || (CORE_HOSTED && state == STATE_CONDEMNED)) {
                return KEPT;
            }
        }
    } while (pk_recover_waiting(heap, *slot));
    span->count = 0;
    return KEPT;
}

/* Returns the block's extent in bytes. */
HOT size_t release_waiting(picket_heap *heap, const struct quarantine_slot *slot)
{
    struct span span;
    if (LIKELY(take_from_slot(heap, slot, &span) == MERGES)) {
        block_dissolve(heap, &span);
    }
    return span_bytes(span);
}

/* A block keeps its slot until it is gone, so that a report about it can say who freed it. */
void PATH(pk_release_oldest)(picket_heap *heap, size_t slots, size_t bytes)
{
    struct quarantine *quarantine = &heap->quarantine;
    while (quarantine->count != 0 && heap->broken == 0 &&
           (quarantine->count >= slots || quarantine->bytes > bytes)) {
        const size_t released = release_waiting(heap, quarantine_slot(heap, 0));
        const size_t next = quarantine->oldest + 1;
        quarantine->oldest = next < heap->settings.quarantine_slots ? next : 0;
        quarantine->count--;
        quarantine->bytes -= released;
    }
}

#if CORE_HOSTED
size_t PATH(pk_release_waiting)(picket_heap *heap, struct quarantine_slot slot)
{
    return release_waiting(heap, &slot);
}
#endif
