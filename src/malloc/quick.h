/* The path that most calls take: a block to or from this thread's cache, with every check and no
 * lock. At anything unusual it leaves the block as it was, and the call to general.h. It is open
 * only with the default quarantine.
 *
 * On x86-64 it is compiled for the instructions that core/cpu.h names, and only a thread on such a
 * CPU gets a quick_cache. Each function takes that, not NULL. */
#ifndef PICKET_MALLOC_QUICK_H
#define PICKET_MALLOC_QUICK_H

#include "malloc/slow.h"
#include "malloc/threads.h"

#ifdef PICKET_HAS_TUNED_PATH
#define QUICK_PATH_IS_TUNED true
#else
#define QUICK_PATH_IS_TUNED false
#endif

/* These end as those of slow.h would, and call them if need be. */
void *quick_allocate(size_t size, const void *caller, enum entry entry, struct cache *cache);
void *quick_resize(void *pointer, size_t size, const void *caller, struct cache *cache);
void quick_release(void *pointer, size_t size, const void *caller, enum entry entry,
                   struct cache *cache);

/* The size of a sound block in a pool, or PICKET_SIZE_UNKNOWN. */
size_t quick_size(const void *pointer);

#endif
