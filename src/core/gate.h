/* The one gate that every caller's pointer passes. It only answers yes or no; on no, the caller
 * turns to recover.h, which asks the same questions again slowly and names the fault. */
#ifndef PICKET_CORE_GATE_H
#define PICKET_CORE_GATE_H

#include "core/bitmap.h"
#include "core/canary.h"
#include "core/compact/checks.h"
#include "core/recover.h"

/* A block whose extent and header have been checked. */
struct block {
    struct span span;
    struct header header;
};

HOT size_t block_size(struct block block)
{
    return span_capacity(block.span) - header_slack(block.header);
}

HOT bool is_condemned(struct header header)
{
    return !CORE_COMPACT && header_state(header) == STATE_CONDEMNED;
}

/* `region` contains `pointer`. True if a block starts there, with an intact header at each end. */
HOT bool gate_locate(struct key key, struct region *region, const void *pointer,
                     struct block *block)
{
    const granule first = granule_of(region, pointer);
    if (UNLIKELY((uintptr_t)pointer % GRANULE != 0 || !is_start(region, first) ||
                 !header_load(key, pointer, &block->header) ||
                 header_state(block->header) == STATE_HOLE)) {
        return false;
    }
    block->span = span_at(region, first);
    return header_is_intact(key, (const uint8_t *)pointer + span_bytes(block->span));
}

/* True if, further, the block is its caller's to use and was not overrun. */
HOT bool gate_check(struct key key, struct region *region, const void *pointer, struct block *block)
{
    if (UNLIKELY(region == NULL || !gate_locate(key, region, pointer, block))) {
        return false;
    }
    if (UNLIKELY(header_state(block->header) != STATE_LIVE)) {
        return is_condemned(block->header);
    }
    return canary_is_intact(key, pointer, span_capacity(block->span), header_slack(block->header));
}

/* Reports whatever is wrong. False if the call must end; true with a live or condemned block. */
HOT bool gate_admit(picket_heap *heap, const void *pointer, struct span *span,
                    struct header *header)
{
    if (CORE_COMPACT) {
        if (!pk_vet(heap, pointer, span, STATE_LIVE)) {
            return false;
        }
        *header = header_read(pointer);
        return true;
    }
    struct block block;
    while (UNLIKELY(!gate_check(heap->settings.key, region_of(heap, pointer), pointer, &block))) {
        if (!pk_recover_pointer(heap, pointer)) {
            return false;
        }
    }
    *span = block.span;
    *header = block.header;
    return true;
}

#endif
