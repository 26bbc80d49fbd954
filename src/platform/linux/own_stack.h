/* The calling thread's stack, and which part of it is dead. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Zeroes what returned calls left just below the caller. It may allocate. It does nothing on the
 * main thread, on a coroutine's stack or on a signal stack. */
void own_stack_wipe(void);

/* Calls `work` on a roomy stack of Picket's own, with every signal blocked. Where there is none to
 * be had, it is a plain call. */
void own_stack_run_on_spare(void (*work)(void *context), void *context);

/* If `address` is in the program's entry point: where the main stack began, which is just below the
 * arguments and the environment. Otherwise, or if libc does not say, 0. */
uintptr_t own_stack_origin(uintptr_t address);
