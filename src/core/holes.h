/* Holes, as the index of this build knows them. Both indexes keep the same bitmaps and tree, and
 * have the same functions to measure, find, take and merge. */
#ifndef PICKET_CORE_HOLES_H
#define PICKET_CORE_HOLES_H

#include "core/bitmap.h"
#include "core/tree.h"

#if CORE_COMPACT
#include "core/compact/index.h"
#else
#include "core/index.h"
#endif

/* Whether a hole that the index gave can be used without leaving the region. */
HOT bool hole_is_plausible(struct span hole)
{
    const struct region *region = hole.region;
    const granule end = hole.first == region->top ? region->shape.granules : region->top;
    return hole.first <= end && hole.count <= end - hole.first;
}

/* The hole at `position`, which is a start; empty if a block is there. */
HOT struct span hole_at(struct region *region, granule position)
{
    return (struct span){region, position, free_after(region, position)};
}

/* The hole that ends at `position`, or an empty one that starts there. */
HOT struct span hole_before(struct region *region, granule position)
{
    const granule count = free_before(region, position);
    return (struct span){region, position - count, count};
}

#endif
