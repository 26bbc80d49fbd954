/* When an arena's free pages go back to the system. The caller holds the arena's lock. */
#pragma once

#include "malloc/arena/pool.h"

struct purge_state {
    size_t occupied;    /* at the last review */
    size_t peak;        /* the most occupied since the last purge */
    uint64_t low_since; /* when it fell well below that, or 0 */
};

/* Notes how much is occupied now, and purges a surplus that is too large to wait. */
void purge_review(struct purge_state *state, const struct pool *pools, size_t occupied);

/* Purges if use has been low for `release_delay`. */
void purge_if_due(struct purge_state *state, const struct pool *pools, uint64_t now);

/* Gives back all whole free pages, and returns how many bytes they had. */
size_t purge_all(struct purge_state *state, const struct pool *pools);
