/* The compact build's validation: one function for blocks in every state. */
#include "core/block/block.h"
#include "core/index/placement.h"

#ifdef PICKET_COMPACT
#include "core/compact/note.h"

STEP void leave_note(picket_heap *heap, unsigned note, const void *where)
{
    if (note < FOUND_BAD_BYTE) {
        heap->broken = CONTROL_BROKEN;
    } else if (heap->call.note != FOUND_NOTHING) {
        return;
    }
    heap->call.note = (uint8_t)note;
    heap->call.suspect = where;
    heap->repairs++;
}

void pk_recover_index(picket_heap *heap, picket_part part, const void *where)
{
    leave_note(heap, part, where);
}

/* How many bytes from the payload on are sound, and how many should be. */
struct evidence {
    size_t sound, length;
};

HOT struct evidence read_evidence(struct key key, const struct span *span, enum block_state state,
                                  granule count)
{
    const uint8_t *payload = span_payload(*span);
    if (state == STATE_LIVE) {
        const size_t length = span_capacity(*span);
        /* A damaged bitmap can make the block shorter than its slack. */
        const size_t slack = header_slack(header_read(payload));
        const size_t sound =
            canary_find_damage(key, payload, length, slack < length ? slack : length);
        return (struct evidence){sound, length};
    }
    const size_t length = used_bytes(span, count);
    return (struct evidence){poison_find_damage(payload, length), length};
}

/* Only a live block is named by the program. Any other came from the bookkeeping. */
HOT unsigned note_if_absent(enum block_state state)
{
    return state == STATE_LIVE   ? FOUND_BAD_POINTER
           : state == STATE_HOLE ? PICKET_PART_BITMAP
                                 : PICKET_PART_QUARANTINE;
}

/* Checks the header, then the canary or `count` granules of poison, then a block's next header.
 * Nobody underflows a hole, so damage to its header is blamed on the block before it. */
STEP bool check_span(picket_heap *heap, const struct span *span, enum block_state state,
                     granule count)
{
    const struct key key = heap->settings.key;
    const uint8_t *where = span_payload(*span);
    unsigned note = FOUND_BAD_BYTE;
    if (!header_is_intact(key, where)) {
        if (state != STATE_HOLE || span->first == 0) {
            note = FOUND_BAD_HEADER;
        } else {
            where -= HEADER_SIZE;
        }
    } else if (header_reload_state(where) != state) {
        note = note_if_absent(state);
    } else {
        const struct evidence evidence = read_evidence(key, span, state, count);
        where += evidence.sound;
        if (evidence.sound == evidence.length &&
            (state == STATE_HOLE || header_is_intact(key, where + HEADER_SIZE))) {
            return true;
        }
    }
    leave_note(heap, note, where);
    return false;
}

bool pk_validate(picket_heap *heap, const void *pointer, struct span *span, enum block_state state)
{
    locate(heap, pointer, span);
    if (span->region != NULL && span_payload(*span) == pointer) {
        return check_span(heap, span, state, span->count);
    }
    leave_note(heap, state == STATE_LIVE ? FOUND_BAD_POINTER : PICKET_PART_QUARANTINE, pointer);
    return false;
}

/* A damaged header stays so: it may be the only evidence against the block before it. */
HOT void retire_front(picket_heap *heap, const struct span *hole, granule count)
{
    uint8_t *payload = span_payload(*hole);
    if (header_is_intact(heap->settings.key, payload)) {
        header_store(heap->settings.key, payload, header_of(STATE_RETIRED, 0, 0));
    }
    hole_carve(heap, hole, count);
}

bool pk_validate_hole(picket_heap *heap, const struct span *hole, granule count)
{
    if (hole->first >= hole->region->shape.granules) {
        leave_note(heap, PICKET_PART_BITMAP, hole->region);
    } else if (check_span(heap, hole, STATE_HOLE, count)) {
        return true;
    }
    if (heap->broken == 0) {
        retire_front(heap, hole, count);
    }
    return false;
}

bool pk_place_by_policy(picket_heap *heap, granule need, struct span *hole)
{
    return first_fit(heap, need, hole);
}

#endif
