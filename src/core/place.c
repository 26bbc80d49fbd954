#include "core/place.h"

#include "core/quarantine.h"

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

STEP bool ask_for_memory(picket_heap *heap, granule need)
{
    const struct settings *settings = &heap->settings;
    if (settings->out_of_memory == NULL || need == GRANULES_TOO_MANY || !pk_confirm_control(heap)) {
        return false;
    }
    const size_t region_size = pk_region_size_for(need);
    if (region_size > PICKET_REGION_MAX_SIZE) {
        return false;
    }
    /* Other calls, the hook's own among them, may run while the lock is dropped. */
    const struct call call = heap->call;
    pk_control_unlock(heap);
    const bool retry = settings->out_of_memory(heap, region_size, settings->reporter.context);
    (void)pk_control_lock(heap);
    heap->call = call;
    return pk_confirm_control(heap) && retry;
}

bool pk_make_room(picket_heap *heap, granule need)
{
    const bool retry =
        heap->broken == 0 && (pk_quarantine_drain(heap) || ask_for_memory(heap, need));
    if (!retry || heap->broken != 0) {
        heap->tally.failed_calls++;
        return false;
    }
    return true;
}
