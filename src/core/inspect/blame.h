/* Naming a fault, once a check has failed. Nothing here writes to the heap, so the verifier
 * and the allocator give the same answer for the same bytes.
 *
 * Each function fills in a fault that pk_fault_begin began. Those that return a bool return true if
 * all is well, and the pk_blame ones always return false, to end a check with. */
#pragma once

#include "core/control.h"
#include "core/index/bitmap.h"

static inline void pk_fault_begin(picket_fault *fault, picket_operation operation,
                                  const void *pointer)
{
    memset(fault, 0, sizeof *fault);
    fault->operation = operation;
    fault->pointer = pointer;
    fault->size = PICKET_SIZE_UNKNOWN;
}

/* The fault of passing `fault->pointer`, which is `offset` into the block or hole at `first`.
 * Merging forgets where blocks began, so any granule that was once in use may have been one. */
HOT picket_fault_kind name_misuse(const picket_fault *fault, const struct region *region,
                                  granule first, ptrdiff_t offset)
{
    const bool in_hole = is_hole(region, first);
    const bool freed = in_hole ? offset % (ptrdiff_t)GRANULE == 0 &&
                                     granule_of(region, fault->pointer) < region->fresh
                               : offset == 0;
    if (freed) {
        return fault->operation == PICKET_OP_FREE ? PICKET_FAULT_DOUBLE_FREE
                                                  : PICKET_FAULT_USE_OF_FREED;
    }
    return in_hole ? PICKET_FAULT_WILD_POINTER : PICKET_FAULT_INTERIOR_POINTER;
}

bool pk_blame_part(picket_fault *fault, picket_part part, const void *where);

/* The block or hole that the bitmap says starts at `pointer`. If there is none, it returns false
 * and sets only the region, which may be NULL. */
bool pk_find_span(const picket_heap *heap, const void *pointer, struct span *span);
