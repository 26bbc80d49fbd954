/* realloc: in place if possible, else by moving, else by sliding down. */
#include "core/block/block.h"
#include "core/index/placement.h"
#include "core/operations.h"
#include "core/quarantine.h"

enum outcome {
    DONE,
    NO_ROOM,
    START_OVER, /* damage was met and dealt with, which changed the heap */
    REFUSED     /* the pointer is bad, or the heap broken */
};

struct resize {
    void *payload; /* where the block is now */
    size_t size;
    size_t old_size; /* known once the block is validated */
};

/* Joins the first `count` granules of a validated hole to the span beside it. */
STEP void absorb(picket_heap *heap, struct span *span, const struct span *hole, granule count)
{
    if (count == 0) {
        return;
    }
    hole_carve(heap, hole, count);
    granule joint = hole->first;
    if (joint < span->first) {
        joint = span->first;
        span->first = hole->first;
    }
    span->count += count;
    flip_start(span->region, joint);
    poison_header(payload_at(span->region, joint));
}

/* Widens a span to `need` granules or more. Sliding takes the whole hole before it, and the hole
 * after it gives what is still missing. */
HOT enum outcome widen(picket_heap *heap, struct span *span, granule need, bool sliding)
{
    const struct span left =
        sliding ? hole_before(span->region, span->first) : span_front(*span, 0);
    const struct span right = hole_at(span->region, span_end(*span));
    const granule reach = left.count + span->count;
    const granule missing = need > reach ? need - reach : 0;
    if (right.count < missing) {
        return NO_ROOM;
    }
    if ((left.count != 0 && !validate_hole(heap, &left, left.count)) ||
        (missing != 0 && !validate_hole(heap, &right, missing))) {
        return START_OVER;
    }
    absorb(heap, span, &left, left.count);
    absorb(heap, span, &right, missing);
    return DONE;
}

/* Brings the contents to the front of a span that covers them, and gives back what is left over. */
HOT void settle(picket_heap *heap, struct span *span, granule need, struct resize *resize)
{
    uint8_t *payload = span_payload(*span);
    if (payload == resize->payload) {
        ANNOTATE_RESIZED(payload, resize->old_size, resize->size);
    } else {
        ANNOTATE_FREED(resize->payload, resize->old_size);
        ANNOTATE_ALLOCATED(payload, resize->size);
        ANNOTATE_OPEN(resize->payload, resize->old_size);
        resize->payload = memmove(payload, resize->payload, resize->old_size);
    }
    if (need < span->count) {
        const struct span excess = span_after(*span, need);
        flip_start(span->region, excess.first);
        block_trim(heap, &excess);
        span->count = need;
    }
    block_issue(heap, span, resize->size);
    tally_free(heap, resize->old_size);
}

/* DONE if the block may stay. A condemned block can only move. */
HOT enum outcome validate_resize(picket_heap *heap, struct resize *resize, struct span *span)
{
    struct header header;
    if (heap->broken != 0 || !validate_pointer(heap, resize->payload, span, &header)) {
        return REFUSED;
    }
    resize->old_size = block_size((struct block){*span, header});
    return is_condemned(header) ? NO_ROOM : DONE;
}

/* Resizes with only the block's own memory and the holes beside it. */
STEP enum outcome refit(picket_heap *heap, struct resize *resize, bool sliding)
{
    const granule need = granules_for(resize->size);
    struct span span;
    enum outcome outcome = validate_resize(heap, resize, &span);
    if (outcome == DONE && need > span.count) {
        outcome = widen(heap, &span, need, sliding);
    }
    if (outcome == DONE) {
        settle(heap, &span, need, resize);
    }
    return outcome;
}

HOT enum outcome move(picket_heap *heap, struct resize *resize)
{
    void *target = PATH(pk_issue)(heap, resize->size);
    if (target == NULL) {
        return NO_ROOM;
    }
    memcpy(target, resize->payload,
           resize->old_size < resize->size ? resize->old_size : resize->size);
    PATH(pk_release)(heap, resize->payload);
    resize->payload = target;
    return DONE;
}

/* No hole fits. The quarantine drains first: that may let the block stay, or move after all. */
static APART enum outcome last_resort(picket_heap *heap, struct resize *resize)
{
    const enum outcome outcome = pk_quarantine_drain(heap) ? START_OVER : refit(heap, resize, true);
    if (outcome == DONE || outcome == START_OVER) {
        return outcome;
    }
    return pk_make_room(heap, granules_for(resize->size)) ? START_OVER : NO_ROOM;
}

void *PATH(pk_resize)(picket_heap *heap, void *pointer, size_t size)
{
    struct resize resize = {.payload = pointer, .size = size};
    enum outcome outcome = START_OVER;
    while (outcome == START_OVER) {
        outcome = refit(heap, &resize, false);
        outcome = outcome == NO_ROOM ? move(heap, &resize) : outcome;
        outcome = outcome == NO_ROOM ? last_resort(heap, &resize) : outcome;
    }
    if (outcome != DONE) {
        return NULL;
    }
    /* The old block is counted out by now, so the peak never holds both. */
    tally_allocation(heap, size);
    return resize.payload;
}
