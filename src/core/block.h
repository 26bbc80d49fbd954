/* The verbs that malloc, realloc and free are made of. Each keeps the index and the evidence in
 * the blocks in step. */
#ifndef PICKET_CORE_BLOCK_H
#define PICKET_CORE_BLOCK_H

#include "core/gate.h"
#include "core/holes.h"
#include "core/pages.h"

/* How many bytes from a hole's payload on must be poison for its first `count` granules to be
 * taken. That includes the place of the header which a split would write. */
STEP size_t poisoned_bytes(const struct span *hole, granule count)
{
    if (hole->first == hole->region->top) {
        const granule used = hole->region->fresh - hole->first;
        return (size_t)(count < used ? count : used) * GRANULE;
    }
    return (size_t)count * GRANULE - (count == hole->count ? HEADER_SIZE : 0);
}

HOT bool hole_header_is_intact(const picket_heap *heap, const struct span *hole)
{
    struct header header;
    return header_load(heap->settings.key, span_payload(*hole), &header) &&
           header_state(header) == STATE_HOLE;
}

/* True if nothing has written to the first `count` granules of a hole. */
HOT bool hole_is_clean(const picket_heap *heap, const struct span *hole, granule count)
{
    return hole_is_plausible(*hole) && hole_header_is_intact(heap, hole) &&
           poison_is_intact(span_payload(*hole), poisoned_bytes(hole, count));
}

/* Vets a hole: true if it is clean. Otherwise the damage is reported and dealt with, and the
 * caller's view of the heap is out of date. */
PHASE bool hole_passes(picket_heap *heap, const struct span *hole, granule count)
{
    if (CORE_COMPACT) {
        return pk_vet_hole(heap, hole, count);
    }
    pages_restore(*hole, poisoned_bytes(hole, count));
    if (LIKELY(hole_is_clean(heap, hole, count))) {
        return true;
    }
    pk_recover_hole(heap, hole, count);
    return false;
}

/* The same, for a host that has found damage and wants it dealt with. */
HOT bool hole_vet(picket_heap *heap, struct span hole, granule count)
{
    return hole_passes(heap, &hole, count);
}

/* Takes the front of a vetted hole. The caller gives it a header. */
STEP void hole_carve(picket_heap *heap, const struct span *hole, granule count)
{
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
STEP void block_dissolve(picket_heap *heap, const struct span *span)
{
    struct region *region = span->region;
    const struct span left = hole_before(region, span->first);
    const struct span right = hole_at(region, span_end(*span));
    if (right.count != 0 || right.first == region->top) {
        if (UNLIKELY((!CORE_COMPACT && !hole_is_plausible(right)) ||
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

/* Poisons a block, or part of one, and counts it as no longer occupied. */
STEP void block_vacate(picket_heap *heap, const struct span *span)
{
    heap->tally.occupied -= span_bytes(*span);
    poison_fill(span_payload(*span), span_capacity(*span));
}

/* Gives back part of a block, which the caller has split off in the bitmap. */
static inline void block_trim(picket_heap *heap, const struct span *part)
{
    block_vacate(heap, part);
    block_dissolve(heap, part);
}

#endif
