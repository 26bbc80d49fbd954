/* Losing a block, so that no stale pointer keeps it. */
#ifndef PICKET_TESTS_MALLOC_LOSE_H
#define PICKET_TESTS_MALLOC_LOSE_H

#include "helpers.h"

/* Well below the caller, since the wiping misses the first few words. */
__attribute__((noinline)) static void allocate_further_down(size_t size, void (*take)(const void *))
{
    void *volatile frame[64] = {malloc(size)};
    if (take != NULL) {
        take(frame[0]);
    }
    frame[0] = NULL;
}

__attribute__((noinline)) static void wipe_dead_frames(void)
{
    char dead[16 * KIB];
    explicit_bzero(dead, sizeof dead);
}

/* `take`, unless it is NULL, gets the block first. */
static inline void lose(size_t size, void (*take)(const void *block))
{
    allocate_further_down(size, take);
    wipe_dead_frames();
}

#endif
