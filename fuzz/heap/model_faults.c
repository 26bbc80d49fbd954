#include "model.h"

/* The piece whose header has this byte, or NULL. */
static struct piece *header_with(uintptr_t address)
{
    struct piece *piece = piece_at(address + HEADER);
    return address < piece->address && piece->address - address <= HEADER ? piece : NULL;
}

/* For a byte of a hole or of a quarantined block. */
static bool is_poisoned(const struct piece *piece, uintptr_t address)
{
    const size_t limit = (model.setup.poison_limit + GRANULE - 1) / GRANULE * GRANULE;
    if (limit == 0) {
        return address < *high_water_of(piece);
    }
    const size_t offset = address - piece->address;
    return piece->state == PIECE_QUARANTINED &&
           (offset < limit || offset + limit >= piece->extent - HEADER);
}

enum evidence evidence_at(uintptr_t address)
{
    if (header_with(address) != NULL) {
        return EVIDENCE_HEADER;
    }
    if (region_at(address) == NULL) {
        return EVIDENCE_NONE;
    }
    const struct piece *piece = piece_at(address);
    switch (piece->state) {
    case PIECE_LIVE:
        return address >= piece->address + piece->size ? EVIDENCE_CANARY : EVIDENCE_NONE;
    case PIECE_HOLE:
    case PIECE_QUARANTINED:
        return is_poisoned(piece, address) ? EVIDENCE_POISON : EVIDENCE_NONE;
    default:
        return EVIDENCE_NONE;
    }
}

/* `piece` is NULL if there is none to blame. */
static picket_fault fault_about(picket_fault_kind kind, const struct piece *piece, uintptr_t byte)
{
    picket_fault fault = {.kind = kind, .size = PICKET_SIZE_UNKNOWN};
    if (piece != NULL) {
        fault.block = (const void *)piece->address;
        fault.offset = (ptrdiff_t)(byte - piece->address);
        fault.size = piece->state == PIECE_HOLE ? PICKET_SIZE_UNKNOWN : piece->size;
        fault.owner = piece->owner;
        fault.freed_by = COMPACT ? 0 : piece->freed_by;
    }
    /* The compact build neither rebuilds a header nor keeps a size for a retired range. */
    if (COMPACT && piece != NULL &&
        (piece->state == PIECE_RETIRED || piece->address - model.wound - 1 < HEADER)) {
        fault.size = PICKET_SIZE_UNKNOWN;
        fault.owner = 0;
    }
    return fault;
}

/* A header lies between two suspects. The byte beside a payload is that block's doing, and nobody
 * underflows memory that was never used. Otherwise the one that the call is about is blamed, or
 * else the header's own block, and the other is named. */
static picket_fault blame_for_header(struct piece *right, uintptr_t pointer)
{
    const struct piece *left = piece_before(right);
    const picket_fault_kind kind = right->state == PIECE_HOLE || right->ticket != 0
                                       ? PICKET_FAULT_WRITE_AFTER_FREE
                                       : PICKET_FAULT_DAMAGED_HEADER;
    picket_fault underflow = fault_about(kind, right, model.wound);
    if (left == NULL || left->state != PIECE_LIVE) {
        return underflow;
    }
    picket_fault overflow = fault_about(PICKET_FAULT_OVERFLOW, left, model.wound);
    if (model.wound == left->address + left->size || right->address == *high_water_of(right)) {
        return overflow;
    }
    if (model.wound == right->address - 1) {
        return underflow;
    }
    overflow.neighbour = underflow.block;
    underflow.neighbour = overflow.block;
    return pointer == left->address ? overflow : underflow;
}

/* The compact build blames the block that it is checking, and for a hole the block before it. */
static picket_fault blame_for_header_simply(struct piece *right, uintptr_t checked)
{
    const struct piece *left = piece_before(right);
    if (left == NULL || checked == right->address) {
        return fault_about(PICKET_FAULT_DAMAGED_HEADER, right, right->address - 1);
    }
    return fault_about(left->state == PIECE_LIVE ? PICKET_FAULT_OVERFLOW
                                                 : PICKET_FAULT_WRITE_AFTER_FREE,
                       left, right->address - HEADER);
}

picket_fault wound_report(picket_operation operation, uintptr_t pointer)
{
    const enum evidence evidence = evidence_at(model.wound);
    const picket_fault_kind kind =
        evidence == EVIDENCE_CANARY ? PICKET_FAULT_OVERFLOW : PICKET_FAULT_WRITE_AFTER_FREE;
    picket_fault fault;
    if (evidence != EVIDENCE_HEADER) {
        fault = fault_about(kind, piece_at(model.wound), model.wound);
    } else if (COMPACT) {
        fault = blame_for_header_simply(header_with(model.wound), pointer);
    } else {
        fault = blame_for_header(header_with(model.wound), pointer);
    }
    fault.operation = operation;
    fault.pointer = (const void *)pointer;
    return fault;
}

static void report(picket_fault fault)
{
    fault.operation = model.call.operation;
    fault.pointer = (const void *)model.call.pointer;
    if (!COMPACT || model.outcome.fault_count == 0) {
        model.outcome.faults[model.outcome.fault_count++] = fault;
    }
}

static void retire(struct piece *piece)
{
    if (piece->state == PIECE_LIVE) {
        count_free(piece->size);
        piece->state = PIECE_CONDEMNED;
    } else if (piece->state == PIECE_QUARANTINED) {
        piece->state = PIECE_RETIRED;
    }
}

/* Both the block that is blamed and the one whose header was hit go out of use. The compact build
 * leaves the wound as it is, and just does not go on with the block that it has `checked`. */
static bool meet_wound_between(uintptr_t start, uintptr_t end, uintptr_t checked)
{
    if (model.wound < start || model.wound >= end) {
        return false;
    }
    if (COMPACT) {
        report(wound_report(model.call.operation, checked));
        return true;
    }
    const picket_fault fault = wound_report(model.call.operation, model.call.pointer);
    report(fault);
    retire(piece_at((uintptr_t)fault.block));
    if (header_with(model.wound) != NULL) {
        retire(header_with(model.wound));
    }
    model.wound = 0;
    return true;
}

/* Its header; and unless it is a hole, its canary and the next header. */
bool meet_wound_around(uintptr_t block)
{
    const struct piece *piece = piece_at(block);
    const size_t checked_from = piece->state == PIECE_LIVE ? piece->size : piece->extent - HEADER;
    return meet_wound_between(block - HEADER, block, block) ||
           (piece->state != PIECE_HOLE &&
            meet_wound_between(block + checked_from, block + piece->extent, block));
}

bool meet_wound_in_quarantine(uintptr_t block)
{
    const struct piece *piece = piece_at(block);
    return piece->state == PIECE_QUARANTINED &&
           meet_wound_between(block, block + piece->extent, block);
}

/* Its header, and the poison of what is about to be handed out and of the header after that. Only
 * that much is retired. The compact build retires it for a damaged header too, which it keeps. */
bool meet_wound_in_hole(uintptr_t hole, size_t extent)
{
    const bool in_header = meet_wound_between(hole - HEADER, hole, 0);
    if (in_header && !COMPACT) {
        return true;
    }
    if (!in_header && (evidence_at(model.wound) != EVIDENCE_POISON ||
                       !meet_wound_between(hole, hole + extent, 0))) {
        return false;
    }
    model.wound = in_header ? model.wound : 0;
    piece_carve(piece_at(hole), extent, PIECE_RETIRED);
    return true;
}

/* A hole forgets its blocks, so any aligned pointer into memory once used counts as one of them. */
static picket_fault_kind name_bad_pointer(const struct piece *piece, uintptr_t pointer)
{
    const picket_fault_kind freed = model.call.operation == PICKET_OP_FREE
                                        ? PICKET_FAULT_DOUBLE_FREE
                                        : PICKET_FAULT_USE_OF_FREED;
    if (piece->state != PIECE_HOLE) {
        return pointer == piece->address ? freed : PICKET_FAULT_INTERIOR_POINTER;
    }
    return pointer % GRANULE == 0 && pointer < *high_water_of(piece) ? freed
                                                                     : PICKET_FAULT_WILD_POINTER;
}

bool admit_pointer(void)
{
    const uintptr_t pointer = model.call.pointer;
    if (region_at(pointer) == NULL) {
        report(fault_about(PICKET_FAULT_OUTSIDE_HEAP, NULL, 0));
        return false;
    }
    const struct piece *piece = piece_at(pointer);
    if (pointer == piece->address) {
        /* Of a block that is not live, the compact build reads only the header. */
        if (COMPACT &&
            (piece->state == PIECE_LIVE ? meet_wound_around(pointer)
                                        : meet_wound_between(pointer - HEADER, pointer, pointer))) {
            return false;
        }
        if (!COMPACT) {
            meet_wound_around(pointer);
        }
        if (piece->state == PIECE_LIVE || piece->state == PIECE_CONDEMNED) {
            return true;
        }
    }
    report(fault_about(name_bad_pointer(piece, pointer), piece, pointer));
    return false;
}
