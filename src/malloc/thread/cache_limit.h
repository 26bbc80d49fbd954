/* Taking freed blocks back from threads' caches: from those that have been idle for a second, and
 * from others when all together hold too much. The caller holds its busy flag. */
#pragma once

#include "malloc/thread/registry.h"

#define CACHE_LIMIT (32 * MIB)

/* Looks at every thread. Call it now and then. */
void cache_limit_enforce(struct thread_data *own, size_t limit);

/* Calls that whenever caches have grown by a few MiB. It is cheap enough for every slow call. */
void cache_limit_note_growth(struct thread_data *own);

/* A look needs the registry's lock, whose holder may have no processor. Rather than let the caches
 * grow meanwhile, a thread waits here for that holder, once it has released its busy flag. */
void cache_limit_wait_if_overdue(void);
