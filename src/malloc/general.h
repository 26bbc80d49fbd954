/* The path that can serve any call, in any mode. None of these changes errno. If the process
 * survives a bad pointer, the call has changed nothing and gives NULL or 0. */
#ifndef PICKET_MALLOC_GENERAL_H
#define PICKET_MALLOC_GENERAL_H

#include "malloc/request.h"

/* Allocates, or resizes if the request has a pointer. Zeroes the block for PICKET_OP_CALLOC. */
void *general_provide(const struct request *request);

/* These take a pointer other than NULL. */
void general_release(const struct request *request);
size_t general_size(const struct request *request);

#endif
