/* Freed large blocks stay in the table, inaccessible, in a FIFO quarantine. An evicted block's
 * mapping is unmapped, or cached for another block. */
#pragma once

#include "malloc/large/table.h"

/* Where guards cost VMAs, freed blocks keep this share of those that there can be. */
#define LARGE_QUARANTINE_SHARE 8

/* For a caller that holds the lock, and trims once it has released that. */
void large_quarantine_add(struct large_block *block);

/* ---- For a caller that does not hold the lock ---- */

/* The addresses that it holds, those of cached mappings too. */
size_t large_quarantine_extent(void);

/* Evicts what is over the budget. `crowded` says that so many blocks are live that gaps between
 * them would use up VMAs. */
void large_quarantine_trim(bool crowded);

/* A blank entry with an open, zeroed mapping of `length` bytes or somewhat more; or NULL. */
struct large_block *large_quarantine_reuse(size_t length);

/* Unmaps the oldest block, so that a new one can have its VMAs. False if none can be spared. */
bool large_quarantine_yield(void);

/* For a process that has run out of addresses. */
void large_quarantine_unmap_all(void);
