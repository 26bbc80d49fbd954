/* When an arena's free pages go back to the system. The caller holds the arena's lock. */
#pragma once

#include "malloc/arena/pool.h"

struct purge_state {
    size_t occupied;    /* at the last review */
    size_t peak;        /* the most occupied since the last purge */
    uint64_t low_since; /* when it fell well below that, or 0 */
    size_t untouched;   /* atomic: bytes of blocks that seemed so, freed since the last purge */
};

#define UNTOUCHED_BLOCK_MIN ((size_t)16 << 10)

/* These two need no lock. A page that nobody wrote reads as zero, which poison never does. Programs
 * fill buffers from the front, so this looks a page or so before the end, where the canary is. */
HOT bool purge_block_seems_untouched(const uint8_t *payload, size_t size)
{
    return size >= UNTOUCHED_BLOCK_MIN &&
           *(const raw64 *)(const void *)(payload + (size & ~(GRANULE - 1)) -
                                          UNTOUCHED_BLOCK_MIN / 4) == 0;
}

HOT void purge_note_untouched(struct purge_state *state, size_t size)
{
    ATOMIC_ADD(&state->untouched, size);
}

/* Notes how much is occupied now, and purges a surplus that is too large to wait. */
void purge_review(struct purge_state *state, const struct pool *pools, size_t occupied);

/* Purges if use has been low for `release_delay`. */
void purge_if_due(struct purge_state *state, const struct pool *pools, uint64_t now);

/* Gives back all whole free pages, and returns how many bytes they had. */
size_t purge_all(struct purge_state *state, const struct pool *pools);
