/* Call stacks, of programs built with or without frame pointers. Everything here works inside
 * malloc: in any thread, before constructors, and without allocating or changing errno. */
#pragma once

#include "debug/unwind/depot.h"

/* `caller` is the return address of the allocator's entry point. That call becomes frame 0, and
 * the library's own frames are left out. */
stack_id stack_capture(const void *caller);

/* For a signal handler, given its third argument. Frame 0 is the faulting instruction. */
stack_id stack_capture_context(const void *ucontext);
