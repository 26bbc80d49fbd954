/* Which allocations `sample=N` gives a guard page. */
#ifndef PICKET_MALLOC_SAMPLING_H
#define PICKET_MALLOC_SAMPLING_H

#include "malloc/thread/registry.h"

/* Whether it picks the one that this thread is about to make. */
bool sampling_picks(struct thread_data *thread);

#endif
