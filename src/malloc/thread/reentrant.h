/* Calls without thread data, above all from a signal handler that interrupted the allocator. That
 * is undefined, but programs get away with it, so it must not hang or harm the heap. Such a call
 * allocates from the spare arena, and frees nothing. */
#pragma once

#include "malloc/base/request.h"

/* Whether there has been one, so that the threads' counts do not add up to the heap's. */
bool reentrant_calls_happened(void);

void *reentrant_allocate(const struct request *request);
void *reentrant_resize(const struct request *request);

/* PICKET_SIZE_UNKNOWN if the pointer is bad, or the large table stays locked. */
size_t reentrant_size(const void *pointer);
