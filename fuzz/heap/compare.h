/* Holding the real heap against the model, field by field. */
#ifndef PICKET_FUZZ_COMPARE_H
#define PICKET_FUZZ_COMPARE_H

#include "call.h"

void compare_faults(const picket_fault *actual, const picket_fault *expected);
void compare_outcomes(const struct outcome *actual, const struct outcome *expected);

/* Verify, walk, counters and statistics. */
void compare_heap(void);

/* A walk whose visitor stops it at block number `limit`. */
void compare_short_walk(size_t limit);

/* Finds and accesses around the edges of one piece. `choice` picks it, and the rest. */
void compare_accesses(uint32_t choice);

/* A resumable pass that runs on while the heap changes. */
struct slow_pass {
    picket_verify_cursor cursor;
    bool running;
    bool wounded_throughout; /* to be cleared when the wound is met */
};

picket_verify_result compare_verify_step(struct slow_pass *pass, size_t budget);

/* What holds with no model, whatever was written over the buffers: each way of looking at the heap
 * ends, stays inside them and agrees with the others. Returns as picket_heap_verify does. */
bool inspect_any_heap(picket_fault *first);

#endif
