/* Calls without a cache, above all from a signal handler that interrupted the allocator. That is
 * undefined, but programs get away with it, so it must not hang or harm the heap. Such a call
 * allocates from the spare arena, frees nothing and reports nothing. */
#ifndef PICKET_MALLOC_NESTED_H
#define PICKET_MALLOC_NESTED_H

#include "malloc/request.h"

/* Whether there has been one, so that the threads' counts do not add up to the heap's. */
bool nested_calls_happened(void);

void *nested_allocate(const struct request *request);
void *nested_resize(const struct request *request);

/* PICKET_SIZE_UNKNOWN if the pointer is bad, or its record is out of reach. */
size_t nested_size(const void *pointer);

#endif
