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

/* Call before the block is released, while no other thread can have its address. */
void observe_release(const struct request *request);

#endif
