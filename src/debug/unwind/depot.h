/* Every distinct frame and stack, stored once and kept for good. A stack is a chain of entries of
 * a few frames each, so stacks that differ only further in share their outer entries. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Of a deeper stack, the innermost frames are kept. */
#define STACK_DEPTH_MAX 32

/* 0 for none. Equal stacks have equal ids. */
typedef uint32_t stack_id;
#define STACK_ID_BITS 24

struct frame {
    uintptr_t address;           /* inside the call, or of an instruction that was interrupted */
    const struct module *module; /* that held it at the time, or NULL */
};

typedef uint32_t frame_id;

/* Each returns 0 once the depot is full, or if there is no memory. Frames go innermost first. */
frame_id depot_add_frame(struct frame frame);
stack_id depot_add_stack(const frame_id *frames, size_t count);

/* Stores frames, innermost first, and returns how many. Takes no lock. */
size_t depot_read(stack_id id, struct frame *frames, size_t capacity);

/* One id for a stack and the thread that it is of. It is `stack` itself once many thousands of such
 * pairs are known. Only depot_split may be given the result. */
stack_id depot_join(stack_id stack, uint32_t thread);

/* The stack again, and its thread or 0. Takes no lock. */
stack_id depot_split(stack_id joined, uint32_t *thread);

/* For a signal handler: true if the depot stays locked, as it does if this thread has the lock. */
bool depot_is_busy(void);
