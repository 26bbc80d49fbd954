/* What surrounds a call in a process that records a trace or has allocations fail on purpose. */
#ifndef PICKET_MALLOC_OBSERVE_H
#define PICKET_MALLOC_OBSERVE_H

#include "malloc/request.h"

/* If so, every call must take the general path, and that must come here. */
extern bool process_is_observed;

/* Call once, when the options have been read. */
void observe_start(void);

/* Gives what `provide` does, unless the request is to fail. */
void *observe_provide(const struct request *request, void *(*provide)(const struct request *));

/* A resize gives one address up and takes another, so its line is right only at its moment. If the
 * first returns true, other threads' calls wait for the second. One of them may be the loader's, so
 * nothing between the two may need the loader's locks, as a report does. */
bool observe_resize_begin(void);
void observe_resize_end(const struct request *request, const void *block);

/* Call before the block is released, while no other thread can have its address. */
void observe_release(const struct request *request);

#endif
