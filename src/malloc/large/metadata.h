/* The lock over all that is known of large blocks, and the memory that holds that.
 *
 * All threads share the lock, so nothing under it makes a system call, but for dealing with a
 * fault. A thread that has stopped the world may do without it. */
#pragma once

#include "platform/linux/lock.h"

#include <stddef.h>

extern struct lock large_table_lock;

#define LARGE_ASSERT_LOCKED()                                                                      \
    LOCK_ASSERT(lock_held_at(RANK_LARGE) != NULL || lock_held_at(RANK_STOPPED_WORLD) != NULL)
#define LARGE_ASSERT_UNLOCKED() LOCK_ASSERT(lock_held_at(RANK_LARGE) == NULL)

static inline void large_lock(void)
{
    LOCK_ASSERT(lock_held_at(RANK_BUSY_FLAG) != NULL || lock_held_at(RANK_STOPPED_WORLD) != NULL);
    lock_acquire(&large_table_lock, RANK_LARGE);
}

static inline void large_unlock(void)
{
    LOCK_ASSERT_HELD(RANK_LARGE);
    lock_release(&large_table_lock);
}

/* Zeroed memory that is never freed, or NULL. `size` is whole words, and at most 64 KiB. The caller
 * holds the lock, which this drops if it has to map more. */
void *metadata_allocate(size_t size);
