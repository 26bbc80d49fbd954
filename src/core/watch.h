/* What the core tells the checker of loads and stores in adapters/access. Without PICKET_ACCESS
 * all of this compiles to nothing. */
#pragma once

#include "core/region.h"

void pk_watch_region(const picket_heap *heap, const struct region *region);
void pk_watch_end(const picket_heap *heap);

/* Both run with the lock held, and a call changes the heap only between them. */
void pk_watch_enter(const picket_heap *heap);
void pk_watch_leave(const picket_heap *heap);

#ifdef PICKET_ACCESS
#define CORE_WATCHED 1
#define WATCH(call)  pk_watch_##call
#else
#define CORE_WATCHED 0
#define WATCH(call)  ((void)0)
#endif
