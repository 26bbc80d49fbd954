/* Call stacks, of programs built with or without frame pointers. Everything here works inside
 * malloc: in any thread, before constructors, and without allocating or changing errno. */
#pragma once

#include "debug/unwind/depot.h"

/* `caller` is the return address of the allocator's entry point. That call becomes frame 0, and
 * the library's own frames are left out. */
stack_id stack_capture(const void *caller);

/* The same for a report. It is slower, but needs almost none of the caller's stack. */
stack_id stack_capture_sparing(const void *caller);

/* For a signal handler, given its third argument. Frame 0 is the faulting instruction. */
stack_id stack_capture_context(const void *ucontext);

/* A name of 48 bits that is the same in every run of one build, wherever its modules lie or are
 * loaded. It is odd. */
size_t stack_name(stack_id stack);

/* One step of the hash that names are made with. */
static inline uint64_t stack_mix(uint64_t state, uint64_t value)
{
    state = (state ^ value) * UINT64_C(0x9E3779B97F4A7C15);
    state = (state ^ state >> 32) * UINT64_C(0x9E3779B97F4A7C15);
    return state ^ state >> 29;
}
