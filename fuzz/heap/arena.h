/* The memory that buffers are cut from. Outside the buffers it has a known content and is closed to
 * ASan, so a heap that strays is caught either way. Its alignment is the largest that an input can
 * ask for, so an input does the same wherever the arena lies. */
#ifndef PICKET_FUZZ_ARENA_H
#define PICKET_FUZZ_ARENA_H

#include "call.h"

#define ARENA_SIZE ((size_t)768 << 10)

/* Where a buffer of `size` bytes starts, `offset` into the arena or wrapped round to fit. */
uintptr_t arena_place(size_t offset, size_t size);

/* From the aligned address where the arena begins. */
size_t arena_offset(uintptr_t buffer);

bool arena_holds(uintptr_t buffer, size_t size);
bool arena_is_vacant(uintptr_t buffer, size_t size);

/* The lowest place for a buffer, or 0. */
uintptr_t arena_find_vacancy(size_t size);

void arena_lend(uintptr_t buffer, size_t size);

/* Takes back the buffer lent last, which must be untouched. */
void arena_cancel(void);

/* Takes back every buffer, and checks the bytes around each. */
void arena_reset(void);

/* Fills memory with noise that depends on `seed` and on the offset, and recognises it again. */
void noise_fill(uintptr_t start, size_t size, size_t seed);
bool noise_matches(uintptr_t start, size_t size, size_t seed);

bool bytes_are_all(uintptr_t start, size_t size, uint8_t value);

#endif
