/* The way back: blocks to their arenas, and free pages to the system. */
#ifndef PICKET_MALLOC_RETURNS_H
#define PICKET_MALLOC_RETURNS_H

#include "malloc/arena.h"

/* Waiting blocks on their way back. The lock is kept while they are for the same arena. */
struct batch {
    struct arena *locked;
    const struct arena *sender; /* if set, other arenas may keep the blocks for their rings */
};

void batch_add(struct batch *batch, struct queued freed);
void batch_end(struct batch *batch);

/* Merges the blocks that were sent back. */
void arena_settle(struct arena *arena);

/* Gives back all whole free pages, and returns how many bytes they had. */
size_t arena_trim(struct arena *arena);

/* Settles, and trims if the pages have not been needed for a while. Does nothing if it is busy. */
void arena_tidy(struct arena *arena, uint64_t now);

/* Releases the lock, after giving back a surplus that cannot wait. */
void arena_leave_after_freeing(struct arena *arena);

#endif
