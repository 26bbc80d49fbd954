/* Best, worst and next fit, which the compact build leaves out. */
#include "core/checks.h"

#ifndef PICKET_COMPACT

static uintptr_t address_of(const struct span *hole)
{
    return (uintptr_t)hole->region->shape.base + (size_t)hole->first * GRANULE;
}

/* First fit, among the holes that start at `address` or later. */
static bool fit_from(const picket_heap *heap, uintptr_t address, granule need, struct span *hole)
{
    for (hole->region = heap->regions.to; hole->region != NULL;
         hole->region = hole->region->next.to) {
        const uintptr_t base = (uintptr_t)hole->region->shape.base;
        const uintptr_t from = address > base ? (address - base) / GRANULE : 0;
        if (from <= hole->region->top && index_fit_from(hole, (granule)from, need)) {
            return true;
        }
    }
    return false;
}

/* The size of the largest hole, unless `need` is larger. */
static granule largest_hole(const picket_heap *heap, granule need)
{
    for (struct region *region = heap->regions.to; region != NULL; region = region->next.to) {
        const granule top = top_hole(region).count;
        need = region->largest > need ? region->largest : need;
        need = top > need ? top : need;
    }
    return need;
}

/* Where the smallest hole that fits starts, or 0. `hole` is scratch space. */
static uintptr_t best_address(const picket_heap *heap, granule need, struct span *hole)
{
    uintptr_t best = 0;
    granule smallest = GRANULES_TOO_MANY;
    for (uintptr_t from = 0; smallest != need && fit_from(heap, from, need, hole);
         from = address_of(hole) + GRANULE) {
        if (hole->count < smallest) {
            smallest = hole->count;
            best = address_of(hole);
        }
    }
    return best;
}

/* Each policy is first fit, for another size or from another address. */
bool pk_place_by_policy(picket_heap *heap, granule need, struct span *hole)
{
    if (heap->policy == PICKET_BEST_FIT) {
        return fit_from(heap, best_address(heap, need, hole), need, hole);
    }
    if (heap->policy == PICKET_WORST_FIT) {
        return fit_from(heap, 0, largest_hole(heap, need), hole);
    }
    if (!fit_from(heap, heap->rover, need, hole) && !fit_from(heap, 0, need, hole)) {
        return false;
    }
    heap->rover = address_of(hole);
    return true;
}

#endif
