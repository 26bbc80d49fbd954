/* Pages of a block's own, with a guard of two pages on each side:
 *
 *     | guard | start ... start + length | guard |
 *
 * After a touch is reported, a guard's inner page can be opened while the outer still stops a
 * runaway. The caller holds the large table's lock. */
#pragma once

#include "platform/linux/system.h"

struct mapping {
    uint8_t *start;
    size_t length;
    enum barrier guards; /* none once VMAs are scarce */
    enum barrier closed; /* of the pages between */
    bool costly;         /* the kernel cannot merge it with its neighbours */
};

static inline size_t mapping_guard_size(void)
{
    return 2 * system_page_size();
}

/* Zeroed pages, where `start + offset` is a multiple of `alignment`. If that is over a page,
 * `offset` must be whole pages. */
bool mapping_create(struct mapping *mapping, size_t length, size_t alignment, size_t offset);
void mapping_destroy(struct mapping *mapping);

/* Whether a new mapping would get guards. */
bool mapping_can_guard(void);

/* How many mappings can have guards at once, or SIZE_MAX if guards cost no VMAs. It needs no lock.
 */
size_t mapping_guard_limit(void);

/* Fits the limit on guards to that on VMAs. Call it at start-up, if there will be many. */
void mapping_learn_limit(void);

/* Gives the pages back, and makes them inaccessible if it can. */
void mapping_close(struct mapping *mapping);

/* Makes a closed mapping fit to keep for reuse, at no cost in VMAs. False if it cannot be. */
bool mapping_make_cacheable(struct mapping *mapping);

/* Makes it accessible, and zero. */
bool mapping_reopen(struct mapping *mapping);

/* Opens its pages, if they are closed, and the inner page of each guard. */
bool mapping_open_for_good(struct mapping *mapping);

bool mapping_can_move(void);

/* Moves the pages into `target`, which is new, and closes the old mapping; if its addresses were
 * lost meanwhile, its length becomes 0. On failure it is unchanged, and `target` is destroyed. */
bool mapping_move(struct mapping *old, struct mapping *target);
