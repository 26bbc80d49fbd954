/* Freed blocks on their way back to their arenas.
 *
 * A small block that another arena's thread sends back is a remote free. The arena passes it on to
 * a bin as it is, which saves merging and carving it under a lock that two threads want. */
#pragma once

#include "malloc/arena/arena.h"

/* The lock is kept while blocks are for the same arena. Begin with zeros, or with a `sender`. */
struct batch {
    struct arena *locked;
    const struct arena *sender; /* if NULL, every block is merged at once */
    struct pool *pool;          /* of the run, or NULL */
    struct span run;            /* neighbours that are yet to become a hole */
};

void batch_add(struct batch *batch, struct freed_block freed);
void batch_end(struct batch *batch);

/* A batch of one. */
void batch_merge_one(struct freed_block freed);

/* Merges those of an arena, whose lock the caller holds. */
void remote_free_merge_all(struct arena *arena);
