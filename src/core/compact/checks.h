/* The compact build's checks. They read the same evidence as those of the full build, but mend
 * nothing: whatever is damaged just stays out of use.
 *
 * A check that fails only leaves a note, and the call reports its first note as it ends. So the
 * fault and the handler do not lie on top of the call's deepest stack. */
#ifndef PICKET_CORE_COMPACT_CHECKS_H
#define PICKET_CORE_COMPACT_CHECKS_H

#include "core/recover.h"

/* True if a sound block in `state` starts at `pointer`, which may be anything; `span` is
 * then its extent. */
bool pk_vet(picket_heap *heap, const void *pointer, struct span *span, enum block_state state);

/* As hole_passes. */
bool pk_vet_hole(picket_heap *heap, const struct span *hole, granule count);

/* Blames the block or hole that covers `where`, in the manner of core/diagnose.h. */
bool pk_blame_byte(const picket_heap *heap, const uint8_t *where, picket_fault *fault);

PHASE void report_note(picket_heap *heap)
{
    if (CORE_COMPACT && heap->call.finding != 0) {
        (void)pk_confirm_control(heap);
    }
}

#endif
