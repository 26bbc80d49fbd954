/* The program's accesses to large and guarded blocks: judging them, and letting bad ones go on. */
#pragma once

#include "malloc/large/table.h"

/* How many bytes from `address` on are a live block's, or SIZE_MAX if it is in no block's mapping
 * or guards. It takes no lock, so only large_access_judge is sure of a refusal. */
HOT size_t large_access_room(const void *address)
{
    const struct large_block *block = large_table_find_covering(address);
    if (block == NULL) {
        return SIZE_MAX;
    }
    const size_t offset = (uintptr_t)address - (uintptr_t)block->payload;
    return block->is_freed ? 0 : excess_over(block->size, offset);
}

/* How many blocks have been opened, and so keep their mappings for good. */
size_t large_access_opened(void);

/* ---- For a caller that holds the table's lock ---- */

/* Adds a finding for a bad access, or returns NULL. */
struct finding *large_access_judge(const struct large_block *block, const void *address,
                                   size_t size, bool is_write);

/* Whether a range in the block or its guards needs to be opened. */
bool large_access_is_closed(const struct large_block *block, const void *address, size_t size);

/* Opens the block for good if the range has closed pages. False if it goes beyond what can be
 * opened. */
bool large_access_let_through(struct large_block *block, const void *address, size_t size);
