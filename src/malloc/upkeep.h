/* Chores. The allocator has no thread of its own, so the program's calls do them now and then. */
#ifndef PICKET_MALLOC_UPKEEP_H
#define PICKET_MALLOC_UPKEEP_H

#include "malloc/cache.h"

/* Inside the latch: empties the caches of idle threads, and gives back pages that stayed free. */
void upkeep_if_due(struct cache *cache);

/* Whether `sample=N` picks the allocation that this cache is about to make. */
bool upkeep_wants_sample(struct cache *cache);

/* Outside the latch: lets go of all that caches and closed ranges hold back. */
void upkeep_relieve(const struct request *request);

/* Outside the latch: empties every cache and gives back every free page. True if there was one. */
bool upkeep_trim(const void *caller);

#endif
