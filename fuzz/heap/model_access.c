/* The model of picket_heap_find and picket_check_access. */
#include "harness.h"
#include "model.h"

#define FAR UINTPTR_MAX

const struct piece *model_find(uintptr_t address)
{
    for (const struct piece *piece = pieces; piece < pieces + model.piece_count; piece++) {
        if (address - (piece->address - HEADER) < piece->extent) {
            return piece;
        }
    }
    return NULL;
}

static bool has_lost_header(const struct piece *piece)
{
    return model.wound - (piece->address - HEADER) < HEADER;
}

static bool is_owned(const struct piece *piece)
{
    return piece->state == PIECE_LIVE || piece->state == PIECE_CONDEMNED ||
           (piece->state != PIECE_HOLE && has_lost_header(piece));
}

static uintptr_t end_of(const struct piece *piece)
{
    return piece->address + model_block(piece).size;
}

static picket_fault fault_about(const struct piece *piece, uintptr_t bad, bool is_write)
{
    const bool is_known = piece->state != PIECE_HOLE && !has_lost_header(piece);
    picket_fault fault = {.block = (const void *)piece->address,
                          .size = is_known ? piece->size : PICKET_SIZE_UNKNOWN,
                          .offset = (ptrdiff_t)(bad - piece->address),
                          .owner = is_known ? piece->owner : 0,
                          .freed_by = piece->ticket != 0 ? piece->freed_by : 0};
    if (is_owned(piece) && is_write) {
        fault.kind = bad < piece->address ? PICKET_FAULT_DAMAGED_HEADER : PICKET_FAULT_OVERFLOW;
    } else if (is_owned(piece)) {
        fault.kind = PICKET_FAULT_READ_OUT_OF_BOUNDS;
    } else if (region_at(bad) != NULL && bad < *high_water_of(piece)) {
        fault.kind = is_write ? PICKET_FAULT_WRITE_AFTER_FREE : PICKET_FAULT_READ_AFTER_FREE;
    } else {
        fault.kind = PICKET_FAULT_WILD_POINTER;
    }
    return fault;
}

/* The region with the lowest of the bytes that are in any buffer, or NULL. */
static const struct region *first_touched(uintptr_t first, uintptr_t last)
{
    const struct region *lowest = NULL;
    for (const struct region *region = model.regions; region < model.regions + model.region_count;
         region++) {
        if (first < region->buffer + region->size && last >= region->buffer &&
            (lowest == NULL || region->buffer < lowest->buffer)) {
            lowest = region;
        }
    }
    return lowest;
}

/* `left` is the last piece of the region that starts at or before `first`, and `right` the next. */
static picket_fault judge(const struct piece *left, const struct piece *right, uintptr_t first,
                          uintptr_t last, bool is_write)
{
    REQUIRE(left != NULL || right != NULL);
    const bool in_header = left == NULL || (right != NULL && first >= right->address - HEADER);
    if (!in_header && !is_owned(left)) {
        return fault_about(left, first, is_write);
    }
    if (!in_header && first < end_of(left)) {
        return last < end_of(left) ? (picket_fault){0} : fault_about(left, end_of(left), is_write);
    }
    if (right == NULL) {
        return fault_about(left, first, is_write);
    }
    const uintptr_t after_left = left != NULL && is_owned(left) ? first - end_of(left) : FAR;
    uintptr_t before_right = FAR;
    if (is_owned(right)) {
        before_right = last >= right->address ? 0 : right->address - last - 1;
    }
    const bool is_lefts = after_left != FAR && after_left <= before_right;
    picket_fault fault = fault_about(is_lefts ? left : right, first, is_write);
    fault.neighbour = is_lefts && after_left == before_right ? (const void *)right->address : NULL;
    return fault;
}

picket_fault model_access(uintptr_t address, size_t size, bool is_write)
{
    const uintptr_t last = address + (size - 1) >= address ? address + (size - 1) : UINTPTR_MAX;
    const struct region *region = size != 0 ? first_touched(address, last) : NULL;
    if (region == NULL) {
        return (picket_fault){0};
    }
    const uintptr_t first = address > region->buffer ? address : region->buffer;
    const struct piece *left = NULL;
    const struct piece *right = NULL;
    for (const struct piece *piece = pieces; piece < pieces + model.piece_count; piece++) {
        if (piece->address - region->base <= region->capacity) {
            left = piece->address <= first ? piece : left;
            right = piece->address > first && right == NULL ? piece : right;
        }
    }
    picket_fault fault = judge(left, right, first, last, is_write);
    fault.operation = PICKET_OP_CHECK_ACCESS;
    fault.pointer = (const void *)address;
    return fault;
}
