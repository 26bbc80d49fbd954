/* Naming damage to a block: which byte, and which neighbour did it. */
#include "core/full/diagnose.h"

#include "core/checks.h"
#include "core/quarantine.h"

#ifndef PICKET_COMPACT

#define LAST_HEADER_BYTE ((int)HEADER_SIZE - 1)

/* No two headers with valid seals differ in fewer than three bytes, so the answer is unique. */
int pk_original_header(const picket_heap *heap, const uint8_t *payload, struct header *original)
{
    const struct key key = heap->settings.key;
    if (header_load(key, payload, original)) {
        return (int)HEADER_SIZE;
    }
    for (int index = 0; index <= LAST_HEADER_BYTE; index++) {
        uint8_t *byte = (uint8_t *)&original->bits + index;
        for (unsigned attempt = 0; attempt <= UINT8_MAX; attempt++) {
            ++*byte; /* the last round restores it */
            if (original->bits == header_sealed(key, payload, *original).bits) {
                return index;
            }
        }
    }
    return -1;
}

/* Blames the block or hole that starts at `first`, with all that is still known about it. */
static bool blame_block(const picket_heap *heap, struct region *region, granule first,
                        picket_fault_kind kind, ptrdiff_t offset, picket_fault *fault)
{
    /* With a wrong start bit, sound blocks would be read at the wrong places. */
    if (!region_parity_holds(region)) {
        return pk_blame_part(fault, PICKET_PART_BITMAP, region->shape.words);
    }
    const uint8_t *payload = payload_at(region, first);
    const struct quarantine_slot *slot = pk_quarantine_find(heap, payload);
    struct header header;
    fault->kind = kind;
    fault->block = payload;
    fault->offset = offset;
    fault->freed_by = slot != NULL ? slot->freed_by & PICKET_OWNER_MAX : 0;
    if (!is_hole(region, first) && pk_original_header(heap, payload, &header) >= 0) {
        fault->size = span_capacity(span_at(region, first)) - header_slack(header);
        fault->owner = header_owner(header);
    }
    return false;
}

/* What the live block before a boundary shows. */
struct left_side {
    const uint8_t *payload; /* NULL if there is no such block */
    granule first;
    size_t size, capacity;
    size_t damage; /* the offset of the first bad canary byte, or `capacity` */
};

static struct left_side look_left(struct key key, const struct region *region, granule position)
{
    struct left_side left = {0};
    struct header header;
    if (position == 0) {
        return left;
    }
    left.first = covering_start(region, position - 1);
    const uint8_t *payload = payload_at(region, left.first);
    left.capacity = (size_t)(position - left.first) * GRANULE - HEADER_SIZE;
    left.damage = left.capacity;
    if (header_load(key, payload, &header) && header_state(header) == STATE_LIVE &&
        header_slack(header) <= left.capacity) {
        left.payload = payload;
        left.size = left.capacity - header_slack(header);
        left.damage = canary_find_damage(key, payload, left.capacity, header_slack(header));
    }
    return left;
}

/* The index of a damaged byte of a bad header, and whether the damage reaches either end. */
struct header_damage {
    int index;
    bool at_first_byte, at_last_byte;
};

static struct header_damage examine_header(const picket_heap *heap, const uint8_t *payload)
{
    struct header header;
    struct header_damage damage = {.index = pk_original_header(heap, payload, &header)};
    damage.at_first_byte = damage.index == 0;
    damage.at_last_byte = damage.index == LAST_HEADER_BYTE;
    if (damage.index < 0) {
        const uint8_t *bytes = (const uint8_t *)&header.bits;
        damage.at_first_byte = !header_edge_is_plausible(bytes[0]);
        damage.at_last_byte = !header_edge_is_plausible(bytes[LAST_HEADER_BYTE]);
        damage.index = damage.at_last_byte && !damage.at_first_byte ? LAST_HEADER_BYTE : 0;
    }
    return damage;
}

/* Whether damage goes on to the far end of the block at `first`, which its underflow would not. */
STEP bool passes_through(struct key key, const struct region *region, granule first)
{
    return first < region->top &&
           !header_is_intact(key, payload_at(region, next_start(region, first)));
}

/* Damage that starts at one payload's edge and stops short of the other is that block's doing.
 * Otherwise both are named, and the blame goes to the one that the call is about. */
static bool blame_header(const picket_heap *heap, struct region *region, granule position,
                         const struct left_side *left, picket_fault *fault)
{
    const uint8_t *right = payload_at(region, position);
    const struct header_damage damage = examine_header(heap, right);
    const bool from_left = left->size < left->capacity ? left->damage == left->size //
                                                       : damage.at_first_byte;
    const bool has_left = left->payload != NULL;
    const bool never_used = position == region->fresh;
    const bool unsure = has_left && !never_used && from_left == damage.at_last_byte;
    const bool right_is_suspect =
        fault->pointer == right && !passes_through(heap->settings.key, region, position);
    const bool overflow = unsure
                              ? fault->pointer == left->payload || (from_left && !right_is_suspect)
                              : has_left && (from_left || never_used);
    if (unsure) {
        fault->neighbour = overflow ? right : left->payload;
    }
    if (overflow) {
        const size_t skipped = left->damage == left->capacity ? (size_t)damage.index : 0;
        return blame_block(heap, region, left->first, PICKET_FAULT_OVERFLOW,
                           (ptrdiff_t)(left->damage + skipped), fault);
    }
    const bool freed = is_hole(region, position) || pk_quarantine_find(heap, right) != NULL;
    return blame_block(heap, region, position,
                       freed ? PICKET_FAULT_WRITE_AFTER_FREE : PICKET_FAULT_DAMAGED_HEADER,
                       damage.index - (int)HEADER_SIZE, fault);
}

bool pk_check_boundary(const picket_heap *heap, struct region *region, granule position,
                       picket_fault *fault)
{
    const struct left_side left = look_left(heap->settings.key, region, position);
    struct header header;
    if (!header_load(heap->settings.key, payload_at(region, position), &header)) {
        return blame_header(heap, region, position, &left, fault);
    }
    if (left.damage != left.capacity) {
        return blame_block(heap, region, left.first, PICKET_FAULT_OVERFLOW, (ptrdiff_t)left.damage,
                           fault);
    }
    if ((header_state(header) == STATE_HOLE) != is_hole(region, position)) {
        return pk_blame_part(fault, PICKET_PART_BITMAP, &region->shape.words[word_of(position)]);
    }
    return true;
}

/* The offset of the first bad byte outside the gap that `limit` leaves; or at least `end`. */
static size_t find_damaged_poison(const struct span *span, size_t offset, size_t end, size_t limit)
{
    while (offset < end) {
        offset += purged_find_damage(span->region, span_payload(*span) + offset, end - offset);
        if (!poison_gap_has(offset, span_capacity(*span), limit)) {
            break;
        }
        offset = span_capacity(*span) - limit;
    }
    return offset;
}

bool pk_check_poison(const picket_heap *heap, const struct span *span, size_t offset, size_t size,
                     picket_fault *fault)
{
    struct region *region = span->region;
    const granule first = span->first;
    const size_t end = offset + size;
    offset = find_damaged_poison(span, offset, end, poison_limit(heap));
    if (offset >= end) {
        return true;
    }
    /* If the bitmap ends the hole sooner, the tree gave it a wrong size. */
    if (first != region->top && offset >= span_capacity(span_at(region, first))) {
        return pk_blame_part(fault, PICKET_PART_TREE, &region->shape.leaves[word_of(first)]);
    }
    return blame_block(heap, region, first, PICKET_FAULT_WRITE_AFTER_FREE, (ptrdiff_t)offset,
                       fault);
}

void pk_blame_pointer(const picket_heap *heap, struct region *region, picket_fault *fault)
{
    const granule first = covering_start(region, granule_of(region, fault->pointer));
    const ptrdiff_t offset = (const uint8_t *)fault->pointer - payload_at(region, first);
    const picket_fault_kind kind = name_misuse(fault, region, first, offset);
    (void)blame_block(heap, region, first, kind, offset, fault);
}

#endif
