/* Pages of a block's own, with a guard page on each side:
 *
 *     | guard | start ... start + length | guard |
 *
 * The caller holds the lock of paged.h. */
#ifndef PICKET_MALLOC_RANGE_H
#define PICKET_MALLOC_RANGE_H

#include "platform/system.h"

struct range {
    uint8_t *start;
    size_t length;
    enum barrier fence;  /* of the guards; none once mappings are scarce */
    enum barrier closed; /* of the pages between */
    bool costly;         /* the kernel cannot merge it with its neighbours */
};

/* Zeroed pages, in which `offset` is a multiple of `alignment`. Past a page, both are pages. */
bool range_map(struct range *range, size_t length, size_t alignment, size_t offset);
void range_unmap(struct range *range);

/* Whether a new range would get guards. */
bool range_can_fence(void);

/* Gives the pages back, and makes them inaccessible if it can. */
void range_close(struct range *range);

/* Makes a closed range fit to keep for good, at no cost in mappings. False if it cannot be. */
bool range_shelve(struct range *range);

/* Makes it accessible, and zero. */
bool range_reopen(struct range *range);

/* Moves the pages to a new range of `length` bytes, and closes the old one; if its addresses were
 * lost meanwhile, its length becomes 0. On failure nothing has changed. */
bool range_move(struct range *old, struct range *range, size_t length);

/* Guards included. */
bool range_covers(const struct range *range, const void *address);

#endif
