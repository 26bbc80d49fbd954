/* From any address to its block, and whether an access there is allowed. */
#include "core/inspect/inspection.h"
#include "core/outside.h"
#include "core/quarantine.h"

#define NOT_NEAR UINTPTR_MAX

/* A block or a hole, and the part of it that the program may use. */
struct occupant {
    uintptr_t start, end; /* of what may be used: nothing, unless it has an owner */
    bool is_owned;
    struct span span;
};

/* The block or hole whose header or body has `address`. Bookkeeping counts to the nearest. */
static struct span span_covering(struct region *region, uintptr_t address)
{
    const uintptr_t first_header = (uintptr_t)region->shape.base - HEADER_SIZE;
    const uintptr_t position = address > first_header ? (address - first_header) / GRANULE : 0;
    if (position >= region->top) {
        return top_hole(region);
    }
    const granule first = covering_start(region, (granule)position);
    const granule next = next_start(region, (granule)position);
    return (struct span){region, first, (next < region->top ? next : region->top) - first};
}

bool picket_heap_find(picket_heap *heap, const void *address, picket_block *found)
{
    picket_fault fault;
    if (!pk_inspection_begin(heap, PICKET_OP_WALK, &fault)) {
        return false;
    }
    struct region *region = region_of(heap, (const void *)((uintptr_t)address + HEADER_SIZE));
    if (region != NULL) {
        *found = pk_describe(heap, span_covering(region, (uintptr_t)address));
    }
    pk_control_unlock(heap);
    return region != NULL;
}

/* A block whose header is lost may be live, and gets the benefit of the doubt. */
static struct occupant occupant_at(const picket_heap *heap, struct region *region,
                                   uintptr_t address)
{
    struct block block = {.span = span_covering(region, address)};
    const uint8_t *payload = span_payload(block.span);
    struct occupant found = {(uintptr_t)payload, (uintptr_t)payload, false, block.span};
    if (is_hole(region, block.span.first)) {
        return found;
    }
    const bool is_known = header_load(heap->settings.key, payload, &block.header);
    found.is_owned =
        !is_known || header_state(block.header) == STATE_LIVE || is_condemned(block.header);
    if (found.is_owned) {
        found.end += is_known ? block_size(block) : span_capacity(block.span);
    }
    return found;
}

static bool blame_access(const picket_heap *heap, const struct occupant *culprit, uintptr_t bad,
                         bool is_write, picket_fault *fault)
{
    const struct region *region = culprit->span.region;
    const struct quarantine_slot *slot = pk_quarantine_find(heap, (const void *)culprit->start);
    struct block block = {.span = culprit->span};
    fault->block = (const void *)culprit->start;
    fault->offset = (ptrdiff_t)(bad - culprit->start);
    fault->freed_by = slot != NULL ? slot->freed_by & PICKET_OWNER_MAX : 0;
    if (!is_hole(region, block.span.first) &&
        header_load(heap->settings.key, fault->block, &block.header)) {
        fault->size = block_size(block);
        fault->owner = header_owner(block.header);
    }
    if (culprit->is_owned) {
        const picket_fault_kind write =
            fault->offset < 0 ? PICKET_FAULT_DAMAGED_HEADER : PICKET_FAULT_OVERFLOW;
        fault->kind = is_write ? write : PICKET_FAULT_READ_OUT_OF_BOUNDS;
    } else if (region_contains(region, (const void *)bad) &&
               granule_of(region, (const void *)bad) < region->fresh) {
        fault->kind = is_write ? PICKET_FAULT_WRITE_AFTER_FREE : PICKET_FAULT_READ_AFTER_FREE;
    } else {
        fault->kind = PICKET_FAULT_WILD_POINTER;
    }
    return false;
}

/* An access that starts between two payloads went astray from the live block that it is nearer to.
 */
static bool judge_gap(const picket_heap *heap, const struct occupant *here, uintptr_t start,
                      uintptr_t last, bool is_write, picket_fault *fault)
{
    struct region *region = here->span.region;
    struct occupant left = *here;
    struct occupant right = *here;
    if (start >= here->start) {
        right = occupant_at(heap, region, here->start + span_capacity(here->span));
    } else if (here->span.first != 0) {
        left = occupant_at(heap, region, here->start - HEADER_SIZE - 1);
    } else {
        left.is_owned = false;
    }
    const uintptr_t past_left = left.is_owned ? start - left.end : NOT_NEAR;
    const uintptr_t short_of_right = last < right.start ? right.start - 1 - last : 0;
    if (right.is_owned && short_of_right < past_left) {
        return blame_access(heap, &right, start, is_write, fault);
    }
    if (right.is_owned && short_of_right == past_left) {
        fault->neighbour = (const void *)right.start;
    }
    return blame_access(heap, left.is_owned ? &left : here, start, is_write, fault);
}

bool pk_judge_access(const picket_heap *heap, uintptr_t address, size_t size, bool is_write,
                     picket_fault *fault)
{
    const uintptr_t last = size - 1 <= UINTPTR_MAX - address ? address + (size - 1) : UINTPTR_MAX;
    struct region *region = heap->regions.to;
    while (region != NULL && region->shape.buffer + region->shape.buffer_size <= address) {
        region = region->next.to;
    }
    if (size == 0 || region == NULL || last < region->shape.buffer) {
        return true;
    }
    const uintptr_t start = address > region->shape.buffer ? address : region->shape.buffer;
    const struct occupant here = occupant_at(heap, region, start);
    if (start >= here.start && start < here.end) {
        return last < here.end || blame_access(heap, &here, here.end, is_write, fault);
    }
    if (start >= here.start && !here.is_owned) {
        return blame_access(heap, &here, start, is_write, fault);
    }
    return judge_gap(heap, &here, start, last, is_write, fault);
}

bool picket_check_access(picket_heap *heap, const void *address, size_t size, bool is_write)
{
    const struct reporter *reporter = &heap->settings.reporter;
    picket_fault fault;
    if (!pk_control_enter(heap, PICKET_OP_CHECK_ACCESS, address)) {
        return false;
    }
    pk_fault_begin(&fault, PICKET_OP_CHECK_ACCESS, address);
    const bool is_sound = pk_confirm_control(heap);
    const bool allowed =
        is_sound && pk_judge_access(heap, (uintptr_t)address, size, is_write, &fault);
    if (is_sound && !allowed) {
        if (reporter->on_fault == NULL) {
            pk_default_fault_handler(&fault);
        }
        reporter->on_fault(&fault, reporter->context);
    }
    pk_control_unlock(heap);
    return allowed;
}
