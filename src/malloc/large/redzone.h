/* The redzones of a large block. Their canaries fill what it leaves of its first and last page, and
 * at least REDZONE bytes on each side unless a guard is nearer. */
#pragma once

#include "malloc/large/table.h"

#define REDZONE ((size_t)64)

void redzone_write(const struct large_block *block);

/* Looks `reach` bytes each way. Damage is added to the current findings, then written over. */
bool redzone_check(const struct large_block *block, size_t reach);

/* Adds a finding for one damaged byte of a redzone. */
void redzone_blame(const struct large_block *block, const uint8_t *damage);

/* Finds the first damaged byte, and neither reports nor repairs it. */
bool redzone_is_intact(const struct large_block *block, picket_fault *fault);

/* Grows an unguarded block to `size`, within its last page or reused ones, so with no system call.
 * False, with nothing changed, if that is too far, or if a canary that it would take over or one of
 * the nearest on each side is damaged. */
bool redzone_extend(struct large_block *block, size_t size);

/* Gives the block a new size within its mapping, checking the canaries that it takes over. */
void redzone_resize(struct large_block *block, size_t size);
