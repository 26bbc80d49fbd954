/* Handing damage in a pool to the core, which names it and takes the block out of use. */
#ifndef PICKET_MALLOC_MEND_H
#define PICKET_MALLOC_MEND_H

#include "malloc/arena.h"

/* The gate, for a pointer that failed it without the lock: this time a fault is reported. */
bool arena_admit(struct region *region, const void *pointer, struct block *block);

/* Has the core meet a fault that the verifier found, and so report it and retire the block. False
 * if that changed nothing. */
bool arena_set_aside(const struct pool *pool, const picket_fault *fault);

#endif
