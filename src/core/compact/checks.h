/* core/checks.h for the compact build. Include that, not this. It repairs nothing: whatever is
 * damaged just stays out of use.
 *
 * A check that fails only leaves a note, and the call reports its first note as it ends. So the
 * fault and the handler do not lie on top of the call's deepest stack. */
#pragma once

#include "core/compact/index.h"

#define LAST_POLICY PICKET_FIRST_FIT

/* True if a sound block in `state` starts at `pointer`, which may be anything; `span` is
 * then its extent. */
bool pk_validate(picket_heap *heap, const void *pointer, struct span *span, enum block_state state);
bool pk_validate_hole(picket_heap *heap, const struct span *hole, granule count);

/* Blames the block or hole that covers `where`. */
bool pk_blame_byte(const picket_heap *heap, const uint8_t *where, picket_fault *fault);

HOT bool validate_pointer(picket_heap *heap, const void *pointer, struct span *span,
                          struct header *header)
{
    if (!pk_validate(heap, pointer, span, STATE_LIVE)) {
        return false;
    }
    *header = header_read(pointer);
    return true;
}

HOT bool validate_hole(picket_heap *heap, const struct span *hole, granule count)
{
    return pk_validate_hole(heap, hole, count);
}

HOT bool validate_quarantined(picket_heap *heap, const struct quarantine_slot *slot,
                              struct span *span)
{
    if (pk_validate(heap, slot->block, span, STATE_QUARANTINED)) {
        return true;
    }
    span->count = heap->broken == 0 ? span->count : 0;
    return false;
}

HOT void report_deferred_fault(picket_heap *heap)
{
    if (heap->call.note != 0) {
        (void)pk_confirm_control(heap);
    }
}

HOT bool blame_canary(const picket_heap *heap, const struct span *span, size_t offset,
                      picket_fault *fault)
{
    return pk_blame_byte(heap, span_payload(*span) + offset, fault);
}

HOT bool tally_is_exact(const picket_heap *heap)
{
    (void)heap;
    return true;
}

HOT bool policy_is_first_fit(const picket_heap *heap)
{
    (void)heap;
    return true;
}

HOT bool config_is_supported(const picket_config *config)
{
    return config->out_of_memory == NULL && config->on_event == NULL && config->poison_limit == 0;
}

HOT void set_poison_limit(picket_heap *heap, size_t limit)
{
    (void)heap, (void)limit;
}

HOT size_t poison_limit(const picket_heap *heap)
{
    (void)heap;
    return POISON_UNLIMITED;
}

HOT void call_event_hook(const picket_heap *heap, const void *result, size_t size)
{
    (void)heap, (void)result, (void)size;
}

HOT bool call_out_of_memory_hook(picket_heap *heap, granule need)
{
    (void)heap, (void)need;
    return false;
}
