/* Runs the process allocator under a given schedule.
 *
 * Each step names a thread, what it is to begin, and for how many switch points it may run. It then
 * stays where it is, with whatever it holds, until a later step resumes it or needs it to finish.
 */
#pragma once

#include "input.h"

/* Starts the allocator with `options`, as in PICKET_OPTIONS. Once for each process. */
void driver_begin(const char *options);

/* True if the thread used up its points. `step` must stay valid until the end. */
bool driver_run_step(const struct step *step);

/* Finishes every call, ends the threads, and audits the heap. */
void driver_end(void);
