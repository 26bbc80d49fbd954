/* What the slow path adds in a process that records a trace, or has allocations fail on purpose.
 * Call these only if read_only.is_observed. */
#ifndef PICKET_MALLOC_OBSERVE_H
#define PICKET_MALLOC_OBSERVE_H

#include "malloc/base/request.h"

/* Call once, when the options have been read. False if they ask for neither. */
bool observe_start(void);

bool observe_should_fail(const struct request *request);
void observe_allocation(const struct request *request, const void *block);

/* A resize gives one address up and takes another, so no other line may come between it and its
 * own. If the first returns true, other threads' calls wait for the second. One of them may be the
 * loader's, so nothing between the two may need the loader's locks, as a report does. */
bool observe_resize_begin(void);
void observe_resize_end(const struct request *request, const void *block);

/* Call before the block is released, while no other thread can have its address. */
void observe_release(const struct request *request);

#endif
