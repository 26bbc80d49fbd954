/* What happens after a quick check fails: diagnose, call the handler, and if that returns, put the
 * damage out of use. Each round either removes damage or marks the heap broken, so callers can
 * simply try again. */
#ifndef PICKET_CORE_RECOVER_H
#define PICKET_CORE_RECOVER_H

#include "core/control.h"

/* The gate refused `pointer`. True if the pointer itself is good and the call may try again. */
COLD bool pk_recover_pointer(picket_heap *heap, const void *pointer);

/* The first `count` granules of a hole failed their vetting. */
COLD void pk_recover_hole(picket_heap *heap, const struct span *hole, granule count);

/* A block leaving quarantine failed its checks. True if the call may try again. */
COLD bool pk_recover_waiting(picket_heap *heap, struct quarantine_slot slot);

/* The index contradicts itself. */
COLD void pk_recover_index(picket_heap *heap, picket_part part, const void *where);

/* Reports any damage to the control block. False if the heap is broken, now or already. */
bool pk_confirm_control(picket_heap *heap);

#endif
