/* The canaries of a paged block. They fill what it leaves of its first and last page, and at least
 * MARGIN bytes on each side unless a guard is nearer. */
#ifndef PICKET_MALLOC_MARGINS_H
#define PICKET_MALLOC_MARGINS_H

#include "malloc/ledger.h"

#define MARGIN ((size_t)64)

void margins_write(const struct record *record);

/* Looks `reach` bytes each way. Damage is added to the current findings, then written over. */
bool margins_check(const struct record *record, size_t reach);

/* Adds a finding for one damaged byte of a margin. */
void margins_blame(const struct record *record, const uint8_t *damage);

/* Finds the first damaged byte, and neither reports nor mends it. */
bool margins_are_intact(const struct record *record, picket_fault *fault);

/* Whether an unguarded block could grow to `size` with no new canaries: there are enough behind it,
 * and those that it would take over are intact, as are the nearest on each side. */
bool margins_can_give(const struct record *record, size_t size);

/* Gives the block a new size within its range, checking the canaries that it takes over. */
void margins_resize(struct record *record, size_t size);

/* Adds a fault about this block to the current findings. */
struct finding *record_blame(const struct record *record, picket_fault_kind kind,
                             const void *address);

#endif
