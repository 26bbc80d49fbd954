/* malloc: place, validate, carve, stamp. */
#include "core/block/block.h"
#include "core/index/placement.h"
#include "core/operations.h"

/* Damage that validation meets is set aside, so each further round has less of it. */
HOT bool claim(picket_heap *heap, granule need, struct span *span)
{
    while (LIKELY(heap->broken == 0 && place(heap, need, span))) {
        if (LIKELY(validate_hole(heap, span, need))) {
            hole_carve(heap, span, need);
            span->count = need;
            return true;
        }
    }
    return false;
}

void *PATH(pk_issue)(picket_heap *heap, size_t size)
{
    struct span span;
    if (!claim(heap, granules_for(size), &span)) {
        return NULL;
    }
    ANNOTATE_ALLOCATED(span_payload(span), size);
    return block_issue(heap, &span, size);
}

HOT void *hand_out(picket_heap *heap, struct span span, size_t size)
{
    ANNOTATE_ALLOCATED(span_payload(span), size);
    void *payload = block_issue(heap, &span, size);
    tally_allocation(heap, size);
    return payload;
}

static APART void *allocate_anywhere(picket_heap *heap, size_t size)
{
    do {
        void *payload = PATH(pk_issue)(heap, size);
        if (payload != NULL) {
            tally_allocation(heap, size);
            return payload;
        }
    } while (pk_make_room(heap, granules_for(size)));
    return NULL;
}

HOT void *allocate_from(picket_heap *heap, struct span hole, size_t size)
{
    const granule need = granules_for(size);
    if (UNLIKELY(hole.count < need || !hole_is_clean(heap, &hole, need))) {
        return allocate_anywhere(heap, size);
    }
    hole_carve(heap, &hole, need);
    return hand_out(heap, span_front(hole, need), size);
}

/* The usual case, first fit in the first region with nothing damaged, runs without a loop. */
void *PATH(pk_allocate)(picket_heap *heap, size_t size)
{
    struct region *region = heap->regions.to;
    const granule need = granules_for(size);
    if (!CORE_WIDE || UNLIKELY(!policy_is_first_fit(heap))) {
        return allocate_anywhere(heap, size);
    }
    if (region->largest < need) {
        return allocate_from(heap, top_hole(region), size);
    }
    struct span hole = {.region = region};
    return LIKELY(index_first_fit(&hole, need) && hole.first < region->top)
               ? allocate_from(heap, hole, size)
               : allocate_anywhere(heap, size);
}

/* Takes the gap before the aligned address along with the block, then gives the gap back. */
static struct span carve_aligned(picket_heap *heap, struct span hole, granule gap, granule need)
{
    hole_carve(heap, &hole, gap + need);
    if (gap != 0) {
        const struct span skipped = span_front(hole, gap);
        flip_start(hole.region, span_end(skipped));
        block_trim(heap, &skipped);
    }
    return span_front(span_after(hole, gap), need);
}

/* The lowest hole of this size has room for the block wherever its aligned address falls. */
static granule aligned_search(granule need, size_t alignment)
{
    const size_t widest_gap = alignment / GRANULE - 1;
    return widest_gap < GRANULES_TOO_MANY - need ? need + (granule)widest_gap : GRANULES_TOO_MANY;
}

struct span PATH(pk_claim_aligned)(picket_heap *heap, granule need, size_t alignment)
{
    struct span hole;
    while (heap->broken == 0 && place(heap, aligned_search(need, alignment), &hole)) {
        const uintptr_t start = (uintptr_t)hole.region->shape.base + (size_t)hole.first * GRANULE;
        const granule gap = (granule)((-start & (alignment - 1)) / GRANULE);
        if (validate_hole(heap, &hole, gap + need)) {
            return carve_aligned(heap, hole, gap, need);
        }
    }
    return (struct span){NULL, 0, 0};
}

void *PATH(pk_allocate_aligned)(picket_heap *heap, size_t size, size_t alignment)
{
    const granule need = granules_for(size);
    do {
        const struct span span = PATH(pk_claim_aligned)(heap, need, alignment);
        if (span.count != 0) {
            return hand_out(heap, span, size);
        }
    } while (pk_make_room(heap, aligned_search(need, alignment)));
    return NULL;
}
