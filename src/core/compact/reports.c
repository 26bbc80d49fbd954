/* The compact build's diagnosis: making a fault of a note, and calling the handler. */
#include "core/block/block.h"
#include "core/inspect/blame.h"
#include "core/outside.h"

#ifdef PICKET_COMPACT
#include "core/compact/note.h"

/* Blames a block or hole for its byte at `where`, with what its header still says of it. */
HOT void describe_block(struct key key, const struct span *span, const uint8_t *where,
                        picket_fault *fault)
{
    const uint8_t *payload = span_payload(*span);
    const struct header header = header_read(payload);
    const enum block_state state = header_state(header);
    fault->block = payload;
    fault->offset = where - payload;
    fault->kind = state == STATE_LIVE ? PICKET_FAULT_OVERFLOW : PICKET_FAULT_WRITE_AFTER_FREE;
    if ((state == STATE_LIVE || state == STATE_QUARANTINED) && header_is_intact(key, payload)) {
        fault->size = block_size((struct block){*span, header});
        fault->owner = header_owner(header);
    }
}

STEP void blame(const picket_heap *heap, unsigned note, const uint8_t *where, picket_fault *fault)
{
    struct span span;
    locate(heap, where, &span);
    /* With a wrong start bit, sound blocks would be read at the wrong places. */
    if (span.region != NULL && !region_parity_holds(span.region)) {
        note = PICKET_PART_BITMAP;
        where = (const uint8_t *)span.region->shape.words;
    }
    if (note < FOUND_BAD_BYTE) {
        (void)pk_blame_part(fault, (picket_part)note, where);
    } else if (span.region == NULL) {
        fault->kind = PICKET_FAULT_OUTSIDE_HEAP;
    } else {
        describe_block(heap->settings.key, &span, where, fault);
        if (note == FOUND_BAD_POINTER) {
            fault->kind = name_misuse(fault, span.region, span.first, fault->offset);
        } else if (note == FOUND_BAD_HEADER) {
            fault->kind = PICKET_FAULT_DAMAGED_HEADER;
            fault->offset = -1;
        }
    }
}

bool pk_blame_byte(const picket_heap *heap, const uint8_t *where, picket_fault *fault)
{
    blame(heap, FOUND_BAD_BYTE, where, fault);
    return false;
}

/* Only the inspections ask, about a header that they know is damaged. */
bool pk_check_boundary(const picket_heap *heap, struct region *region, granule position,
                       picket_fault *fault)
{
    const uint8_t *payload = payload_at(region, position);
    const struct header header = header_read(payload);
    const uint8_t first_byte = *(const uint8_t *)&header.bits;
    if (position != 0 && (is_hole(region, position) || !header_edge_is_plausible(first_byte))) {
        return pk_blame_byte(heap, payload - HEADER_SIZE, fault);
    }
    blame(heap, FOUND_BAD_HEADER, payload, fault);
    return false;
}

bool pk_check_poison(const picket_heap *heap, const struct span *span, size_t offset, size_t size,
                     picket_fault *fault)
{
    const uint8_t *start = span_payload(*span) + offset;
    const size_t damage = poison_find_damage(start, size);
    return damage == size || pk_blame_byte(heap, start + damage, fault);
}

/* Reports the call's note too, if the control block can be trusted to explain it. */
bool pk_confirm_control(picket_heap *heap)
{
    const struct reporter *reporter = &heap->settings.reporter;
    const unsigned note = heap->call.note;
    picket_fault fault;
    heap->call.note = FOUND_NOTHING;
    if (heap->broken == CONTROL_BROKEN && note == FOUND_NOTHING) {
        return false;
    }
    pk_fault_begin(&fault, (picket_operation)heap->call.operation, heap->call.pointer);
    if (pk_control_is_sound(heap, &fault)) {
        if (note == FOUND_NOTHING) {
            return true;
        }
        blame(heap, note, heap->call.suspect, &fault);
    }
    if (fault.part != PICKET_PART_NONE) {
        heap->broken = CONTROL_BROKEN;
    }
    if (reporter->on_fault == NULL || !pk_reporter_is_sealed(heap)) {
        pk_default_fault_handler(&fault);
    }
    reporter->on_fault(&fault, reporter->context);
    return fault.part == PICKET_PART_NONE;
}

#endif
