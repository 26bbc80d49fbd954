/* Naming a fault, once a quick check has failed. Nothing here writes to the heap, so the verifier
 * and the allocator give the same answer for the same bytes.
 *
 * Each function fills in a fault that pk_fault_begin began. Those that return a bool return true if
 * all is well, and the pk_blame ones always return false, to end a check with. */
#ifndef PICKET_CORE_DIAGNOSE_H
#define PICKET_CORE_DIAGNOSE_H

#include "core/bitmap.h"
#include "core/control.h"

static inline void pk_fault_begin(picket_fault *fault, picket_operation operation,
                                  const void *pointer)
{
    memset(fault, 0, sizeof *fault);
    fault->operation = operation;
    fault->pointer = pointer;
    fault->size = PICKET_SIZE_UNKNOWN;
}

/* What it is to pass `fault->pointer`, which lies `offset` into the block or hole at `first`.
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

/* Blames the block or hole that starts at `first`, with all that is still known about it. */
bool pk_blame_block(const picket_heap *heap, struct region *region, granule first,
                    picket_fault_kind kind, ptrdiff_t offset, picket_fault *fault);

/* Checks what lies between two payloads: the canary of the block that ends at `position`, and the
 * header of what starts there, which must also agree with the bitmaps. */
bool pk_check_boundary(const picket_heap *heap, struct region *region, granule position,
                       picket_fault *fault);

/* Checks that `size` bytes, `offset` into a hole or freed block, are poison. */
bool pk_check_poison(const picket_heap *heap, const struct span *span, size_t offset, size_t size,
                     picket_fault *fault);

/* The block or hole that the bitmap says starts at `pointer`. If there is none, it returns false
 * and sets only the region, which may be NULL. */
bool pk_find_span(const picket_heap *heap, const void *pointer, struct span *span);

/* Names what is wrong with `fault->pointer`, which is in the region but not an owned block. */
void pk_blame_pointer(const picket_heap *heap, struct region *region, picket_fault *fault);

/* The header as it was before one of its bytes changed: returns that byte's index, or -1 if no
 * single byte explains the damage. An intact header is its own original, and gives HEADER_SIZE. */
int pk_original_header(struct key key, const uint8_t *payload, struct header *original);

#endif
