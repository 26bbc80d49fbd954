/* Stopping the world: keeping all other threads out of the allocator. They run on until their next
 * call. Only reentrant calls and signal handlers lock anything without a busy flag.
 */
#pragma once

#include "malloc/thread/registry.h"

/* Holds the registry's lock and this thread's busy flag, if it has data. False if this thread is
 * inside the allocator, or another has stayed there until the timeout. */
bool stop_world_begin(unsigned timeout_ms);
void stop_world_end(void);

/* The same for a call that a program may make in a loop. If this thread's last stop kept others
 * waiting, it first lets them run for as long. */
bool stop_world_to_inspect(void);

/* The same without the busy flag, so that this thread may still allocate. They nest. */
bool stop_world_others(uint64_t deadline);
void stop_world_resume_others(void);
bool stop_world_is_mine(void);

/* Stops and visits each other thread in turn, leaving out any that it would have to wait for. The
 * caller holds the registry's lock. */
void stop_world_visit_idle(void (*visit)(struct thread_data *thread, void *context), void *context);
