/* Giving memory back. The allocator has no thread of its own, so the program's calls do it. */
#pragma once

#include "malloc/thread/registry.h"

/* Under the busy flag: flushes the caches of idle threads, and purges pages that stayed free. */
void maintenance_run_if_due(struct thread_data *thread);

/* For a request that failed. False if it would even with all that is held back, as an absurd one
 * would. */
bool maintenance_could_make_room(size_t size);

/* These two stop the world, and flush every cache. The first also unmaps freed large blocks and
 * empty pools. The second purges every free page, and returns true if there was one. */
void maintenance_release_all(const struct request *request);
bool maintenance_trim(const void *caller);
