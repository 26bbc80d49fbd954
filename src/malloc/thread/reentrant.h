/* Calls that can have no thread data: from a signal handler that interrupted the allocator, which
 * is undefined but which programs get away with, and from a thread that a fork is waiting for.
 *
 * Such a call allocates from the spare arena, and leaves the frees of other blocks for a later
 * call to make. */
#pragma once

#include "malloc/base/request.h"

void *reentrant_allocate(const struct request *request);
void *reentrant_resize(const struct request *request);
void reentrant_release(void *pointer);

/* PICKET_SIZE_UNKNOWN if the pointer is bad, or the large table stays locked. */
size_t reentrant_size(const void *pointer);

/* Whether a block was allocated by such a call. */
bool reentrant_owns(const void *pointer);

extern size_t reentrant_deferred_count; /* never too low */

HOT bool reentrant_frees_are_waiting(void)
{
    return ATOMIC_LOAD(&reentrant_deferred_count, RELAXED) != 0;
}

/* Whether many more frees could still be put off. */
bool reentrant_has_room(void);

/* A pointer that is still to be freed, or NULL. */
void *reentrant_take_deferred(void);

/* All of those, among NULLs. */
#define DEFERRED_MAX 1024
extern void *reentrant_deferred[DEFERRED_MAX];

/* True once a free or a hint has been dropped, or blocks have been given up. Totals then do not add
 * up, and a block that nothing points to need not be a leak. */
bool reentrant_lost_track(void);
void reentrant_lose_track(void);

/* In the child, which gives up the spare arena if a thread was in it. */
void reentrant_after_fork(void);
