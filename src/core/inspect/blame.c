/* The steps of naming a fault that both builds share. */
#include "core/inspect/blame.h"

bool pk_blame_part(picket_fault *fault, picket_part part, const void *where)
{
    fault->kind =
        part < PICKET_PART_BITMAP ? PICKET_FAULT_DAMAGED_CONTROL : PICKET_FAULT_DAMAGED_INDEX;
    fault->part = part;
    fault->block = where;
    return false;
}

bool pk_find_span(const picket_heap *heap, const void *pointer, struct span *span)
{
    struct region *region = span->region = region_of(heap, pointer);
    if (region == NULL || (uintptr_t)pointer % GRANULE != 0 ||
        !is_start(region, granule_of(region, pointer))) {
        return false;
    }
    *span = span_at(region, granule_of(region, pointer));
    return true;
}
