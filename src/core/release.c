/* free: admit, poison, then quarantine or merge. */
#include "core/block.h"
#include "core/operations.h"
#include "core/quarantine.h"

void PATH(pk_release)(picket_heap *heap, void *pointer)
{
    const struct key key = heap->settings.key;
    struct block block;
    if (UNLIKELY(!gate_admit(heap, pointer, &block))) {
        return;
    }
    ANNOTATE_FREED(pointer, block_size(block));
    if (UNLIKELY(header_state(block.header) == STATE_CONDEMNED)) {
        header_store(key, pointer, header_with_state(block.header, STATE_RETIRED));
        return;
    }
    tally_free(heap, block_size(block));
    heap->tally.occupied -= span_bytes(block.span);
    poison_fill(pointer, span_capacity(block.span));

    if (span_bytes(block.span) <= heap->settings.quarantine_bytes) {
        header_store(key, pointer, header_with_state(block.header, STATE_WAITING));
        pk_quarantine_add(heap, pointer, span_bytes(block.span));
    } else {
        block_dissolve(heap, block.span);
    }
}

size_t PATH(pk_release_waiting)(picket_heap *heap, struct quarantine_slot slot)
{
    do {
        struct region *region = region_of(heap, slot.block);
        struct block block;
        if (LIKELY(region != NULL && gate_locate(heap->settings.key, region, slot.block, &block))) {
            if (LIKELY(header_state(block.header) == STATE_WAITING &&
                       poison_is_intact(slot.block, span_capacity(block.span)))) {
                block_dissolve(heap, block.span);
                return span_bytes(block.span);
            }
            /* A host's block that lost its header was condemned, as if it had an owner. */
            if (header_state(block.header) == STATE_RETIRED ||
                (CORE_HOSTED && header_state(block.header) == STATE_CONDEMNED)) {
                return span_bytes(block.span);
            }
        }
    } while (pk_recover_waiting(heap, slot));
    return 0;
}
