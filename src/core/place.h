/* Choosing the hole that serves a request. */
#ifndef PICKET_CORE_PLACE_H
#define PICKET_CORE_PLACE_H

#include "core/index.h"
#include "core/recover.h"

/* Best, worst and next fit. */
struct span pk_place_by_policy(picket_heap *heap, granule need);

/* Called when no hole has `need` granules. Drains the quarantine, or else asks the out-of-memory
 * hook, which drops the lock. True if it is worth trying again; false counts a failed call. */
bool pk_make_room(picket_heap *heap, granule need);

/* The lowest hole of a region that has `need` granules. */
HOT struct span first_fit_in(picket_heap *heap, struct region *region, granule need)
{
    if (region->largest < need) {
        const struct span top = top_hole(region);
        return span_front(top, top.count >= need ? top.count : 0);
    }
    const struct span hole = index_first_fit(region, need);
    if (UNLIKELY(hole.count == 0)) {
        pk_recover_index(heap, PICKET_PART_TREE, region->shape.leaves);
    }
    return hole;
}

HOT struct span place(picket_heap *heap, granule need)
{
    if (UNLIKELY(heap->policy != PICKET_FIRST_FIT)) {
        return pk_place_by_policy(heap, need);
    }
    struct span hole = first_fit_in(heap, heap->regions.to, need);
    while (UNLIKELY(hole.count == 0) && hole.region->next.to != NULL && heap->broken == 0) {
        hole = first_fit_in(heap, hole.region->next.to, need);
    }
    return hole;
}

#endif
