/* Pages of a block's own, with a guard of two pages on each side:
 *
 *     | padding | guard | start ... start + length | guard | padding |
 *     ^ base                                             base + extent ^
 *
 * After a touch is reported, a guard's inner page can be opened while the outer still stops a
 * runaway. Padding is what alignment left over. It stays mapped, since gaps would cost VMAs.
 *
 * A mapping of reused pages may have more than its block needs. Those are spare, and the first of
 * them serve as the back guard. The caller has the mapping to itself, and does not hold the lock.
 */
#pragma once

#include "platform/linux/system.h"

struct mapping {
    uint8_t *start;
    size_t length, spare;
    uint8_t *base;
    size_t extent;       /* 0 if there is no mapping */
    enum barrier guards; /* none once VMAs are scarce; protection covers the padding too */
    enum barrier closed; /* of the pages between */
    bool costly;         /* the kernel cannot merge it with its neighbours */
};

/* `start + offset` is to be a multiple of `alignment`. If that is over a page, `offset` must be
 * whole pages. */
struct layout {
    size_t length, alignment, offset;
};

static inline size_t mapping_guard_size(void)
{
    return 2 * system_page_size();
}

/* Zeroed pages. */
bool mapping_create(struct mapping *mapping, struct layout layout);

/* Closed addresses, to move pages to. It reuses the mapping that is there, if that suits. */
bool mapping_reserve(struct mapping *mapping, struct layout layout);

/* Both leave it empty. The second is for a mapping whose middle may now be someone else's. */
void mapping_destroy(struct mapping *mapping);
void mapping_destroy_guards(struct mapping *mapping);

/* Whether a new mapping would get guards. */
bool mapping_can_guard(void);

/* How many mappings can have guards at once, or SIZE_MAX if guards cost no VMAs. */
size_t mapping_guard_limit(void);

/* Fits the limit on guards to that on VMAs. Call it at start-up, if there will be many. */
void mapping_learn_limit(void);

/* Whether there may be one more costly mapping, and making it one. */
bool mapping_can_be_costly(void);
void mapping_make_costly(struct mapping *mapping);

/* Moves the back guard, so that more or fewer of the pages are spare. */
bool mapping_set_length(struct mapping *mapping, size_t length);

/* Splits off the spare pages behind the guard, as a mapping to destroy. It makes no system call. */
struct mapping mapping_cut_spare(struct mapping *mapping);

/* Gives the pages back, and makes them inaccessible if it can. */
void mapping_close(struct mapping *mapping);

/* Makes a closed mapping fit to keep for reuse, at no cost in VMAs. False if it cannot be. */
bool mapping_make_cacheable(struct mapping *mapping);

/* Makes it accessible, and zero. */
bool mapping_reopen(struct mapping *mapping);

/* Opens its pages, if they are closed, and the inner page of each guard. It follows a fault, so the
 * lock may be held. */
bool mapping_open_for_good(struct mapping *mapping);
