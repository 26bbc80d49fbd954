/* Call stacks, of programs built with or without frame pointers. Everything here works inside
 * malloc: in any thread, before constructors, and without allocating or changing errno. */
#ifndef PICKET_DEBUG_STACK_H
#define PICKET_DEBUG_STACK_H

#include <stddef.h>
#include <stdint.h>

/* Of a deeper stack, the innermost frames are kept. */
#define STACK_DEPTH_MAX 32

/* Below 1 << 26, and 0 for none. Equal stacks have equal ids. */
typedef uint32_t stack_id;

struct frame {
    uintptr_t address;           /* inside the call, or of an instruction that was interrupted */
    const struct module *module; /* that held it at the time, or NULL */
};

/* `caller` is the return address of the allocator's entry point. That call becomes frame 0, and
 * the library's own frames are left out. */
stack_id stack_capture(const void *caller);

/* For a signal handler, given its third argument. Frame 0 is the faulting instruction. */
stack_id stack_capture_context(const void *ucontext);

/* Stores frames, innermost first, and returns how many. Takes no lock. */
size_t stack_read(stack_id id, struct frame *frames, size_t capacity);

#endif
