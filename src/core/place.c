#include "core/place.h"

#include "core/quarantine.h"

PHASE bool ask_for_memory(picket_heap *heap, granule need)
{
    const struct settings *settings = &heap->settings;
    if (CORE_COMPACT || settings->out_of_memory == NULL || need == GRANULES_TOO_MANY ||
        !pk_confirm_control(heap)) {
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
    const bool retry = pk_quarantine_drain(heap) || ask_for_memory(heap, need);
    if (!retry || heap->broken != 0) {
        heap->tally.failed_calls++;
        return false;
    }
    return true;
}
