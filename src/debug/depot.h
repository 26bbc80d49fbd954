/* Every distinct frame and stack, stored once and kept for good. A stack is a chain of records of
 * a few frames each, so stacks that differ only further in share their outer records. */
#ifndef PICKET_DEBUG_DEPOT_H
#define PICKET_DEBUG_DEPOT_H

#include "debug/stack.h"

typedef uint32_t frame_id;

/* Each returns 0 once the depot is full, or if there is no memory. Frames go innermost first. */
frame_id depot_add_frame(struct frame frame);
stack_id depot_add_stack(const frame_id *frames, size_t count);

#endif
