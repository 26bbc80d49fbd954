/* The verbs that malloc, realloc and free are made of. Each keeps the index and the evidence in
 * the blocks in step. */
#pragma once

#include "core/block/purged.h"
#include "core/checks.h"

/* Takes the front of a validated hole. The caller gives it a header. */
STEP void hole_carve(picket_heap *heap, const struct span *hole, granule count)
{
    /* The last page may stay part of the hole, and gets its header. */
    if (CORE_HOSTED) {
        purged_restore(*hole, used_bytes(hole, count), (size_t)count * GRANULE - HEADER_SIZE);
    }
    if (count < hole->count || hole->first == hole->region->top) {
        header_store_hole(heap->settings.key, payload_at(hole->region, hole->first + count));
    }
    heap->tally.occupied += (size_t)count * GRANULE;
    index_take(*hole, count);
}

/* Makes a span a live block of `size` bytes. */
HOT void block_stamp(struct key key, struct span span, size_t size, picket_owner owner)
{
    uint8_t *payload = span_payload(span);
    const size_t slack = span_capacity(span) - size;
    canary_write(key, payload, span_capacity(span), slack);
    header_store(key, payload, header_of(STATE_LIVE, slack, owner));
}

/* Stamps a block for the call in progress, and returns its payload. */
STEP void *block_issue(const picket_heap *heap, const struct span *span, size_t size)
{
    uint8_t *payload = span_payload(*span);
    block_stamp(heap->settings.key, *span, size, heap->call.owner);
    return payload;
}

/* Makes a hole of a span whose payload is poisoned and whose next header has been checked,
 * merging on both sides. */
STEP void block_coalesce(picket_heap *heap, const struct span *span)
{
    struct region *region = span->region;
    const struct span left = hole_before(region, span->first);
    const struct span right = hole_at(region, span_end(*span));
    if (right.count != 0 || right.first == region->top) {
        if (UNLIKELY(!hole_is_plausible(right) ||
                     header_reload_state(span_payload(right)) != STATE_HOLE)) {
            pk_recover_index(heap, PICKET_PART_BITMAP, region->shape.words);
            return;
        }
        poison_header(span_payload(right));
    }
    if (left.count != 0) {
        poison_header(span_payload(*span));
    } else {
        header_store_hole(heap->settings.key, span_payload(*span));
    }
    index_merge(left, *span, right);
}

/* Checks a block that leaves a quarantine, and makes a hole of it. Returns its extent in bytes. */
HOT size_t block_release_quarantined(picket_heap *heap, const struct quarantine_slot *slot)
{
    struct span span;
    if (LIKELY(validate_quarantined(heap, slot, &span))) {
        block_coalesce(heap, &span);
    }
    return span_bytes(span);
}

/* Poisons a block, or part of one, and counts it as no longer occupied. */
STEP void block_vacate(picket_heap *heap, const struct span *span)
{
    heap->tally.occupied -= span_bytes(*span);
    poison_block(span_payload(*span), span_capacity(*span), poison_limit(heap));
}

/* Gives back part of a block, which the caller has split off in the bitmap. */
static inline void block_trim(picket_heap *heap, const struct span *part)
{
    block_vacate(heap, part);
    block_coalesce(heap, part);
}
