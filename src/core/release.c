/* free: admit, poison, then quarantine or merge. */
#include "core/block.h"
#include "core/operations.h"
#include "core/quarantine.h"

enum fate {
    KEPT, /* the pointer is bad, or the block damaged */
    WAITS,
    MERGES
};

/* Takes a block from its owner, and says where it goes next. */
STEP enum fate take_back(picket_heap *heap, void *pointer, struct span *span)
{
    const struct key key = heap->settings.key;
    struct block block;
    if (UNLIKELY(!gate_admit(heap, pointer, &block))) {
        return KEPT;
    }
    ANNOTATE_FREED(pointer, block_size(block));
    if (UNLIKELY(header_state(block.header) == STATE_CONDEMNED)) {
        header_store(key, pointer, header_with_state(block.header, STATE_RETIRED));
        return KEPT;
    }
    *span = block.span;
    tally_free(heap, block_size(block));
    block_vacate(heap, span);
    if (span_bytes(*span) > heap->settings.quarantine_bytes) {
        return MERGES;
    }
    header_store(key, pointer, header_with_state(block.header, STATE_WAITING));
    return WAITS;
}

void PATH(pk_release)(picket_heap *heap, void *pointer)
{
    struct span span;
    const enum fate fate = take_back(heap, pointer, &span);
    if (fate == MERGES) {
        block_dissolve(heap, &span);
    } else if (fate == WAITS) {
        pk_quarantine_add(heap, pointer, span_bytes(span));
    }
}

/* Checks a block that has waited. The span is empty if no such block is found. */
STEP enum fate take_from_slot(picket_heap *heap, const struct quarantine_slot *slot,
                              struct span *span)
{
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

size_t PATH(pk_release_waiting)(picket_heap *heap, struct quarantine_slot slot)
{
    struct span span;
    if (LIKELY(take_from_slot(heap, &slot, &span) == MERGES)) {
        block_dissolve(heap, &span);
    }
    return span_bytes(span);
}
