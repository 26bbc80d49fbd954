/* core/checks.h for the full build. Include that, not this. After a failed check, recover.c names
 * the fault, calls the handler and retires the damage. Each round of that either removes damage or
 * marks the heap broken, so callers can simply try again. */
#pragma once

#include "core/full/index.h"

#define LAST_POLICY PICKET_NEXT_FIT

/* The first and the last return true if the call may try again. */
COLD bool pk_recover_pointer(picket_heap *heap, const void *pointer);
COLD void pk_recover_hole(picket_heap *heap, const struct span *hole, granule count);
COLD bool pk_recover_quarantined(picket_heap *heap, const void *block, picket_owner freed_by);

STEP bool pointer_is_valid(const picket_heap *heap, const void *pointer, struct span *span,
                           struct header *header)
{
    struct block block;
    if (UNLIKELY(!block_is_valid(heap->settings.key, region_of(heap, pointer), pointer, &block))) {
        return false;
    }
    *span = block.span;
    *header = block.header;
    return true;
}

BRIEF bool validate_pointer(picket_heap *heap, const void *pointer, struct span *span,
                            struct header *header)
{
    while (UNLIKELY(!pointer_is_valid(heap, pointer, span, header))) {
        if (!pk_recover_pointer(heap, pointer)) {
            return false;
        }
    }
    return true;
}

STEP bool validate_hole(picket_heap *heap, const struct span *hole, granule count)
{
    if (LIKELY(hole_is_clean(heap, hole, count))) {
        return true;
    }
    pk_recover_hole(heap, hole, count);
    return false;
}

STEP bool freed_block_is_clean(const picket_heap *heap, const struct span *span)
{
    return poison_block_is_intact(span_payload(*span), span_capacity(*span), poison_limit(heap));
}

STEP bool validate_quarantined(picket_heap *heap, const struct quarantine_slot *slot,
                               struct span *span)
{
    do {
        struct region *region = region_of(heap, slot->block);
        struct block block;
        if (LIKELY(region != NULL &&
                   locate_block(heap->settings.key, region, slot->block, &block))) {
            const enum block_state state = header_state(block.header);
            *span = block.span;
            if (LIKELY(state == STATE_QUARANTINED && freed_block_is_clean(heap, span))) {
                return true;
            }
            /* A host's block that lost its header was condemned, as if it had an owner. */
            if (state == STATE_RETIRED || (CORE_HOSTED && state == STATE_CONDEMNED)) {
                return false;
            }
        }
    } while (pk_recover_quarantined(heap, slot->block, slot->freed_by));
    span->count = 0;
    return false;
}

HOT void report_deferred_fault(picket_heap *heap)
{
    (void)heap;
}

HOT bool blame_canary(const picket_heap *heap, const struct span *span, size_t offset,
                      picket_fault *fault)
{
    (void)offset;
    return pk_check_boundary(heap, span->region, span_end(*span), fault);
}

HOT bool tally_is_exact(const picket_heap *heap)
{
    return heap->uncounted == 0;
}

HOT bool policy_is_first_fit(const picket_heap *heap)
{
    return heap->policy == PICKET_FIRST_FIT;
}

HOT bool config_is_supported(const picket_config *config)
{
    (void)config;
    return true;
}

HOT void set_poison_limit(picket_heap *heap, size_t limit)
{
    heap->settings.key.packed_limit = poison_limit_pack(limit);
}

HOT size_t poison_limit(const picket_heap *heap)
{
    return poison_limit_unpack(heap->settings.key.packed_limit);
}

HOT void call_event_hook(const picket_heap *heap, const void *result, size_t size)
{
    const struct call *call = &heap->call;
    if (heap->settings.on_event != NULL && call->refused == 0 && heap->broken == 0) {
        const picket_event event = {(picket_operation)call->operation, call->pointer, result, size,
                                    call->owner};
        heap->settings.on_event(&event, heap->settings.reporter.context);
    }
}

HOT bool call_out_of_memory_hook(picket_heap *heap, granule need)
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
