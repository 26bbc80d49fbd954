/* Which allocations `sample=N` gives a guard page. */
#pragma once

#include "malloc/thread/registry.h"

/* Whether it picks the one that this thread is about to make. */
bool sampling_picks(struct thread_data *thread);
