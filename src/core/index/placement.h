/* Choosing the hole that serves a request. */
#pragma once

#include "core/checks.h"

/* Called when no hole has `need` granules. Drains the quarantine, or else asks the out-of-memory
 * hook, which drops the lock. True if it is worth trying again; false counts a failed call. */
bool pk_make_room(picket_heap *heap, granule need);

/* Finds the lowest hole of `need` granules in any region. */
STEP bool first_fit(picket_heap *heap, granule need, struct span *hole)
{
    for (struct region *region = heap->regions.to; region != NULL; region = region->next.to) {
        hole->region = region;
        if (region->largest < need) {
            if (top_fits(hole, need)) {
                return true;
            }
        } else if (LIKELY(index_first_fit(hole, need))) {
            return true;
        } else {
            pk_recover_index(heap, PICKET_PART_TREE, region->shape.leaves);
            break;
        }
    }
    return false;
}

/* Finds the hole that the heap's policy chooses. */
HOT bool place(picket_heap *heap, granule need, struct span *hole)
{
    if (UNLIKELY(!policy_is_first_fit(heap))) {
        return pk_place_by_policy(heap, need, hole);
    }
    return first_fit(heap, need, hole);
}
