/* Pages of freed large blocks, kept for the next ones. Faulting in fresh pages costs many times
 * more than filling them, so a freed block's pages move to new addresses while its own stay closed.
 *
 * Kept pages are an idle mapping, or the spare part of a live block's. Both count against one
 * budget, and go back to the system after `release_delay`. */
#pragma once

#include "malloc/large/table.h"

/* ---- For a caller that does not hold the lock ---- */

/* Keeps the pages of a mapping that is about to be closed, if that is allowed and can be done. */
void kept_pages_add(const struct mapping *freed);

/* A blank entry with a mapping of `length`, or NULL. A block that `will_grow` gets as many spare
 * pages as there are. */
struct large_block *kept_pages_take(size_t length, bool will_grow);

/* Takes a closed mapping, whose addresses can serve the next move, and gives back an older one or
 * none. */
void kept_pages_exchange_addresses(struct mapping *closed);

/* Each gives pages back: those over the budget, those kept since before `time`, or all. The last
 * returns true if there were any. */
void kept_pages_trim(void);
void kept_pages_release_before(uint64_t time);
bool kept_pages_release_all(void);

/* ---- For a caller that holds the lock ---- */

/* A live block's spare pages are listed whenever it is not claimed. Trim after listing them. */
void kept_pages_list_spare(struct large_block *block);
void kept_pages_unlist_spare(const struct large_block *block);
