/* realloc: in place if possible, else by moving, else by sliding down. */
#include "core/block.h"
#include "core/operations.h"
#include "core/place.h"
#include "core/quarantine.h"

enum outcome {
    RESIZED,
    NO_ROOM,
    START_OVER /* damage was met and dealt with, which changed the heap */
};

/* Adds the front of a vetted hole to the end of a span. */
HOT struct span extend(picket_heap *heap, struct span span, struct span hole, granule count)
{
    hole_carve(heap, hole, count);
    flip_start(span.region, hole.first);
    poison_header(span_payload(hole));
    return span_front(span, span.count + count);
}

/* Cuts a span down to `size` bytes and makes it the live block that replaces `old`. */
HOT void settle(picket_heap *heap, struct block old, struct span span, size_t size)
{
    const granule need = granules_for(size);
    if (need < span.count) {
        flip_start(span.region, span.first + need);
        block_trim(heap, span_after(span, need));
    }
    block_stamp(heap->settings.key, span_front(span, need), size, heap->call.owner);
    tally_free(heap, block_size(old));
    tally_allocation(heap, size);
}

HOT enum outcome stay(picket_heap *heap, struct block block, size_t size)
{
    const granule need = granules_for(size);
    struct span span = block.span;
    if (header_state(block.header) != STATE_LIVE) {
        return NO_ROOM;
    }
    if (need > span.count) {
        const struct span right = hole_at(span.region, span_end(span));
        if (right.count < need - span.count) {
            return NO_ROOM;
        }
        if (!hole_vet(heap, right, need - span.count)) {
            return START_OVER;
        }
        span = extend(heap, span, right, need - span.count);
    }
    ANNOTATE_RESIZED(span_payload(span), block_size(block), size);
    settle(heap, block, span, size);
    return RESIZED;
}

HOT void *move(picket_heap *heap, struct block block, size_t size)
{
    const struct span span = PATH(pk_claim)(heap, granules_for(size));
    if (span.count == 0) {
        return NULL;
    }
    uint8_t *target = span_payload(span);
    uint8_t *source = span_payload(block.span);
    ANNOTATE_ALLOCATED(target, size);
    block_stamp(heap->settings.key, span, size, heap->call.owner);
    memcpy(target, source, block_size(block) < size ? block_size(block) : size);
    /* The old block is counted out first, so that the peak never holds both. */
    PATH(pk_release)(heap, source);
    tally_allocation(heap, size);
    return target;
}

/* No hole fits, so the one before the block is used whole. */
static APART enum outcome slide(picket_heap *heap, struct block block, size_t size, void **result)
{
    const granule need = granules_for(size);
    const struct span left = hole_before(block.span.region, block.span.first);
    const struct span right = hole_at(block.span.region, span_end(block.span));
    struct span span = span_front(left, left.count + block.span.count);
    const granule missing = need > span.count ? need - span.count : 0;
    if (header_state(block.header) != STATE_LIVE || left.count == 0 || right.count < missing) {
        return NO_ROOM;
    }
    if (!hole_vet(heap, left, left.count) || (missing != 0 && !hole_vet(heap, right, missing))) {
        return START_OVER;
    }
    hole_carve(heap, left, left.count);
    flip_start(span.region, block.span.first);
    if (missing != 0) {
        span = extend(heap, span, right, missing);
    }
    *result = span_payload(span);
    ANNOTATE_FREED(span_payload(block.span), block_size(block));
    ANNOTATE_ALLOCATED(*result, size);
    ANNOTATE_OPEN(span_payload(block.span), block_size(block));
    memmove(*result, span_payload(block.span), block_size(block));
    settle(heap, block, span, size);
    return RESIZED;
}

/* The quarantine drains first: that may let the block stay, or move the ordinary way. */
static APART enum outcome last_resort(picket_heap *heap, size_t size, void **result)
{
    struct block block;
    if (pk_quarantine_drain(heap)) {
        return START_OVER;
    }
    /* The failed search may have met damage, so the block is admitted afresh. */
    if (heap->broken != 0 || !gate_admit(heap, *result, &block)) {
        return NO_ROOM;
    }
    return slide(heap, block, size, result);
}

void *PATH(pk_resize)(picket_heap *heap, void *pointer, size_t size)
{
    struct block block;
    while (heap->broken == 0 && gate_admit(heap, pointer, &block)) {
        enum outcome outcome = stay(heap, block, size);
        if (outcome == NO_ROOM) {
            void *moved = move(heap, block, size);
            if (moved != NULL) {
                return moved;
            }
            outcome = last_resort(heap, size, &pointer);
        }
        if (outcome == RESIZED) {
            return pointer;
        }
        if (outcome == NO_ROOM && !pk_make_room(heap, granules_for(size))) {
            break;
        }
    }
    return NULL;
}

#if CORE_HOSTED
bool PATH(pk_resize_in_place)(picket_heap *heap, void *pointer, size_t size)
{
    struct block block;
    enum outcome outcome = START_OVER;
    while (outcome == START_OVER && heap->broken == 0 && gate_admit(heap, pointer, &block)) {
        outcome = stay(heap, block, size);
    }
    return outcome == RESIZED;
}
#endif
