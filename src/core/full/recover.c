/* After a failed check: diagnose, call the handler, and if that returns, retire the damage. */
#include "core/block/block.h"
#include "core/full/diagnose.h"
#include "core/outside.h"
#include "core/quarantine.h"

#ifndef PICKET_COMPACT

/* True if the heap can go on serving. */
static bool report(picket_heap *heap, const picket_fault *fault)
{
    const struct reporter *reporter = &heap->settings.reporter;
    if (fault->part != PICKET_PART_NONE) {
        heap->broken = CONTROL_BROKEN;
    }
    heap->repairs++;
    if (reporter->on_fault == NULL || !pk_reporter_is_sealed(heap)) {
        pk_default_fault_handler(fault);
    }
    reporter->on_fault(fault, reporter->context);
    return heap->broken == 0;
}

/* Every diagnosis rests on the control block, so that is checked first. */
static bool begin_recovery(picket_heap *heap, picket_fault *fault)
{
    pk_fault_begin(fault, (picket_operation)heap->call.operation, heap->call.pointer);
    if (heap->broken != CONTROL_BROKEN && !pk_control_is_sound(heap, fault)) {
        return report(heap, fault);
    }
    return heap->broken == 0;
}

bool pk_confirm_control(picket_heap *heap)
{
    picket_fault fault;
    return begin_recovery(heap, &fault);
}

void pk_recover_index(picket_heap *heap, picket_part part, const void *where)
{
    picket_fault fault;
    if (begin_recovery(heap, &fault)) {
        (void)pk_blame_part(&fault, part, where);
        (void)report(heap, &fault);
    }
}

/* For a block whose header is lost. If it may have been counted out before, it is not again:
 * totals that are too high do no harm, while those that are too low would wrap round. */
static enum block_state guess_state(const struct quarantine_slot *slot, bool had_retired)
{
    if (slot != NULL) {
        return (slot->freed_by & SLOT_RETIRED) != 0 ? STATE_RETIRED : STATE_QUARANTINED;
    }
    return had_retired ? STATE_CONDEMNED : STATE_LIVE;
}

/* Takes the block at `first` out of use and gives it a sound header. A hole just gets the header,
 * since none of that is ever handed out. */
static void retire(picket_heap *heap, struct region *region, granule first, bool had_retired)
{
    uint8_t *payload = payload_at(region, first);
    if (is_hole(region, first)) {
        header_store_hole(heap->settings.key, payload);
        return;
    }
    const struct span span = span_at(region, first);
    struct quarantine_slot *slot = pk_quarantine_find(heap, payload);
    struct header header;
    const int damaged_byte = pk_original_header(heap, payload, &header);
    heap->uncounted |= damaged_byte != (int)HEADER_SIZE;
    size_t size = span_capacity(span) - header_slack(header);
    if (damaged_byte < 0) {
        /* The size is lost. The owner gets the whole capacity, and the tally loses the least. */
        header = header_of(guess_state(slot, had_retired), 0, 0);
        size = span.count > 1 ? span_capacity(span) - (GRANULE - 1) : 0;
    }
    heap->has_retired = true;
    if (slot != NULL) {
        slot->freed_by |= SLOT_RETIRED;
    }
    if (header_state(header) == STATE_LIVE) {
        tally_free(heap, size < heap->tally.in_use ? size : heap->tally.in_use);
        header = header_with_state(header, STATE_CONDEMNED);
    } else if (header_state(header) == STATE_QUARANTINED) {
        heap->tally.occupied += span_bytes(span);
        header = header_with_state(header, STATE_RETIRED);
    }
    header_store(heap->settings.key, payload, header);
}

/* Whether a run of damage may have come into this header from the one before. */
static bool is_overrun(const picket_heap *heap, const uint8_t *payload)
{
    struct header header;
    return pk_original_header(heap, payload, &header) <= 0;
}

/* Deals with any damage at a boundary; true if there was none. One overrun may wipe many headers:
 * it is traced back to where it began, and reported once. */
static bool repair_boundary(picket_heap *heap, struct region *region, granule position,
                            picket_fault *fault)
{
    const struct key key = heap->settings.key;
    while (position > 0 && is_overrun(heap, payload_at(region, position)) &&
           !header_is_intact(key, payload_at(region, covering_start(region, position - 1)))) {
        position = covering_start(region, position - 1);
    }
    if (pk_check_boundary(heap, region, position, fault)) {
        return true;
    }
    if (!report(heap, fault)) {
        return false;
    }
    const bool had_retired = heap->has_retired != 0;
    if (fault->kind == PICKET_FAULT_OVERFLOW) {
        retire(heap, region, granule_of(region, fault->block), had_retired);
    }
    bool damaged = !header_is_intact(key, payload_at(region, position));
    while (damaged) {
        retire(heap, region, position, had_retired);
        position = position < region->top ? next_start(region, position) : position;
        damaged = is_overrun(heap, payload_at(region, position));
    }
    return false;
}

/* Deals with the first damage that locate_block or a canary check can have met. */
static bool repair_block(picket_heap *heap, const struct span *span, picket_fault *fault)
{
    struct header header;
    const bool intact = header_load(heap->settings.key, span_payload(*span), &header);
    return (intact && header_state(header) == STATE_HOLE) ||
           repair_boundary(heap, span->region, intact ? span_end(*span) : span->first, fault);
}

bool pk_recover_pointer(picket_heap *heap, const void *pointer)
{
    picket_fault fault;
    struct span span;
    if (begin_recovery(heap, &fault)) {
        if (pk_find_span(heap, pointer, &span) && !repair_block(heap, &span, &fault)) {
            heap->call.refused = heap->broken != 0;
            return heap->broken == 0;
        }
        fault.kind = PICKET_FAULT_OUTSIDE_HEAP;
        if (span.region != NULL) {
            pk_blame_pointer(heap, span.region, &fault);
        }
        (void)report(heap, &fault);
    }
    heap->call.refused = true;
    return false;
}

void pk_recover_hole(picket_heap *heap, const struct span *hole, granule count)
{
    struct region *region = hole->region;
    picket_fault fault;
    if (!begin_recovery(heap, &fault)) {
        return;
    }
    if (!hole_is_plausible(*hole) || !is_start(region, hole->first)) {
        pk_recover_index(heap, PICKET_PART_BITMAP, region->shape.words);
    } else if (!hole_header_is_intact(heap, hole)) {
        (void)repair_boundary(heap, region, hole->first, &fault);
    } else if (!pk_check_poison(heap, hole, 0, poisoned_bytes(heap, hole, count), &fault) &&
               report(heap, &fault)) {
        hole_carve(heap, hole, count);
        header_store(heap->settings.key, span_payload(*hole), header_of(STATE_RETIRED, 0, 0));
        heap->has_retired = true;
    }
}

bool pk_recover_quarantined(picket_heap *heap, const void *block, picket_owner freed_by)
{
    picket_fault fault;
    struct span span;
    if (!begin_recovery(heap, &fault)) {
        return false;
    }
    if (pk_find_span(heap, block, &span)) {
        if (!repair_block(heap, &span, &fault)) {
            return heap->broken == 0;
        }
        if (header_reload_state(block) == STATE_QUARANTINED &&
            !pk_check_poison(heap, &span, 0, span_capacity(span), &fault)) {
            fault.freed_by = freed_by;
            (void)report(heap, &fault);
            retire(heap, span.region, span.first, true);
            return heap->broken == 0;
        }
    }
    pk_recover_index(heap, PICKET_PART_QUARANTINE, quarantine_slot(heap, 0));
    return false;
}

#endif
