#include "core/place.h"

#include "core/quarantine.h"

static struct span best_fit(const picket_heap *heap, granule need)
{
    struct span best = {NULL, 0, 0};
    for (struct region *region = heap->regions.to; region != NULL; region = region->next.to) {
        for (struct span hole = index_fit_from(region, 0, need);
             hole.count != 0 && best.count != need;
             hole = index_fit_from(region, hole.first + 1, need)) {
            best = best.count == 0 || hole.count < best.count ? hole : best;
        }
    }
    return best;
}

/* First fit, for holes that start at `address` or later. */
static struct span fit_from_address(const picket_heap *heap, uintptr_t address, granule need)
{
    struct span hole = {NULL, 0, 0};
    for (struct region *region = heap->regions.to; region != NULL && hole.count == 0;
         region = region->next.to) {
        const uintptr_t base = (uintptr_t)region->shape.base;
        const uintptr_t from = address > base ? (address - base) / GRANULE : 0;
        if (from <= region->top) {
            hole = index_fit_from(region, (granule)from, need);
        }
    }
    return hole;
}

static struct span worst_fit(const picket_heap *heap, granule need)
{
    for (struct region *region = heap->regions.to; region != NULL; region = region->next.to) {
        const granule top = top_hole(region).count;
        need = region->largest > need ? region->largest : need;
        need = top > need ? top : need;
    }
    return fit_from_address(heap, 0, need);
}

static struct span next_fit(picket_heap *heap, granule need)
{
    struct span hole = fit_from_address(heap, heap->rover, need);
    if (hole.count == 0) {
        hole = fit_from_address(heap, 0, need);
    }
    if (hole.count != 0) {
        heap->rover = (uintptr_t)hole.region->shape.base + (size_t)hole.first * GRANULE;
    }
    return hole;
}

struct span pk_place_by_policy(picket_heap *heap, granule need)
{
    switch (heap->policy) {
    case PICKET_BEST_FIT:
        return best_fit(heap, need);
    case PICKET_WORST_FIT:
        return worst_fit(heap, need);
    default:
        return next_fit(heap, need);
    }
}

static bool ask_for_memory(picket_heap *heap, granule need)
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
