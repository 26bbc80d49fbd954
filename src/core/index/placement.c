/* Making room when no hole fits. */
#include "core/index/placement.h"

#include "core/quarantine.h"

bool pk_make_room(picket_heap *heap, granule need)
{
    const bool retry = pk_quarantine_drain(heap) || call_out_of_memory_hook(heap, need);
    if (!retry || heap->broken != 0) {
        heap->tally.failed_calls++;
        return false;
    }
    return true;
}
