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

/* Whether an unguarded block could grow to `size` with no new canaries: there are enough behind it,
 * and those that it would take over are intact, as are the nearest on each side. */
bool redzone_can_give(const struct large_block *block, size_t size);

/* Gives the block a new size within its mapping, checking the canaries that it takes over. */
void redzone_resize(struct large_block *block, size_t size);
