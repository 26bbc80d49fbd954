/* The blocks that a thread has freed. Each is poisoned, and is checked as it leaves.
 *
 *     free --> quarantine --> medium cache or small bin --> malloc, or back to its arena
 *
 * By default small blocks go straight to their bin. The caller holds the thread's busy flag, or has
 * stopped the thread. */
#pragma once

#include "malloc/arena/arena.h"
#include "malloc/cache/medium_cache.h"
#include "malloc/cache/small_bin.h"

struct thread_cache {
    struct arena *arena;  /* NULL while no thread has the cache */
    size_t bins_capacity; /* the bytes that they could hold, with their own */
    size_t bins_refilled; /* the bytes that they got since they were last flushed, up to that */
    struct queue quarantine;
    struct medium_cache medium;
    struct small_bin bins[SMALL_GRANULES_MAX];
};

/* A live block, or NULL. The second is for a medium or an aligned request, and refills nothing. */
void *thread_cache_allocate_small(struct thread_cache *cache, size_t size, picket_owner site);
void *thread_cache_reuse(struct thread_cache *cache, const struct request *request,
                         picket_owner site);

/* Takes in a block that host_quarantine has poisoned. */
void thread_cache_keep(struct thread_cache *cache, struct freed_block freed);

/* Returns blocks to their arenas: all but those that bins delay, and `quarantined` bytes of the
 * quarantine. */
void thread_cache_shrink(struct thread_cache *cache, size_t quarantined);

/* Returns all blocks. The second also gives back the cache's own pages. */
void thread_cache_flush(struct thread_cache *cache);
void thread_cache_release(struct thread_cache *cache);

/* The bytes of its blocks, and of the bins that it uses. */
size_t thread_cache_held(const struct thread_cache *cache);

void thread_cache_visit(const struct thread_cache *cache, freed_visitor *visit, void *context);

HOT struct small_bin *thread_cache_bin(struct thread_cache *cache, granule granules)
{
    struct small_bin *bin = &cache->bins[granules - 1];
    __asm__("" : "+r"(bin)); /* or the compiler multiplies anew for each of its fields */
    return bin;
}
