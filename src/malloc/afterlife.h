/* What becomes of a freed paged block. It stays on file, closed, until newer ones push it out.
 * Then its range is unmapped, or shelved for another block. The caller holds the lock of paged.h.
 */
#ifndef PICKET_MALLOC_AFTERLIFE_H
#define PICKET_MALLOC_AFTERLIFE_H

#include "malloc/ledger.h"

/* `crowded` says that so many blocks are live that gaps between them would use up mappings. */
void afterlife_begin(struct record *record, bool crowded);

/* A blank record with an open, zeroed range of `length` bytes or somewhat more; or NULL. */
struct record *afterlife_reuse(size_t length);

/* Unmaps the oldest closed range, so that a new block can have its mappings. False if no more
 * can be spared. */
bool afterlife_yield(void);

/* Unmaps everything, for a process that has run out of addresses. */
void afterlife_end_all(void);

#endif
