/* Prints an input's operations to the harness's transcript, if it has one, once their slots, sizes
 * and offsets are known. Every allocation takes the next slot, from 0, whether it succeeds or not;
 * realloc keeps the slot. The result is a script for `picket shell`. */
#ifndef PICKET_FUZZ_SCRIPT_H
#define PICKET_FUZZ_SCRIPT_H

#include "call.h"
#include "input.h"

#define NO_SLOT SIZE_MAX

void script_setup(const struct setup *setup);

/* The call's pointer is `offset` bytes from the block in `slot`, or NULL with NO_SLOT. */
void script_call(const struct call *call, size_t slot, ptrdiff_t offset);

/* `offset` is from the start of the first buffer. */
void script_add_region(ptrdiff_t offset, size_t size, bool acceptable);

/* The same, by the out-of-memory hook, after which the call tries again. */
void script_grant(ptrdiff_t offset, size_t size);

/* Inverts the bits of `mask` in `count` bytes, from `offset` of the block in `slot` on. */
void script_flip(size_t slot, ptrdiff_t offset, size_t count, unsigned mask);

/* Writes over `count` bytes, `offset` into a region's buffer. */
void script_scribble(size_t region, size_t offset, size_t count);

void script_verify_step(size_t budget);
void script_verify(void);
void script_fault(const picket_fault *fault);
void script_remark(const char *remark);

#endif
