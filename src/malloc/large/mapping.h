/* Pages of a block's own, with a guard page on each side:
 *
 *     | guard | start ... start + length | guard |
 *
 * The caller holds the large table's lock. */
#pragma once

#include "platform/linux/system.h"

struct mapping {
    uint8_t *start;
    size_t length;
    enum barrier guards; /* none once VMAs are scarce */
    enum barrier closed; /* of the pages between */
    bool costly;         /* the kernel cannot merge it with its neighbours */
};

/* Zeroed pages, where `start + offset` is a multiple of `alignment`. If that is over a page,
 * `offset` must be whole pages. */
bool mapping_create(struct mapping *mapping, size_t length, size_t alignment, size_t offset);
void mapping_destroy(struct mapping *mapping);

/* Whether a new mapping would get guards. */
bool mapping_can_guard(void);

/* Gives the pages back, and makes them inaccessible if it can. */
void mapping_close(struct mapping *mapping);

/* Makes a closed mapping fit to keep for reuse, at no cost in VMAs. False if it cannot be. */
bool mapping_make_cacheable(struct mapping *mapping);

/* Makes it accessible, and zero. */
bool mapping_reopen(struct mapping *mapping);

/* Moves the pages to a new mapping of `length` bytes, and closes the old one; if its addresses were
 * lost meanwhile, its length becomes 0. On failure nothing has changed. */
bool mapping_move(struct mapping *old, struct mapping *mapping, size_t length);

/* Guards included. */
bool mapping_covers(const struct mapping *mapping, const void *address);
