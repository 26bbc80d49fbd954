/* The slow path, which can serve any call in any mode. It sets errno only when it fails. If the
 * process survives a bad pointer, the call has changed nothing and gives NULL or 0.
 *
 * The arguments stay in registers until here, so that the fast path needs no stack. */
#pragma once

#include "malloc/base/request.h"

#define ENTRY_FAMILIES           4
#define ENTRY(operation, family) (PICKET_OP_##operation * ENTRY_FAMILIES + FAMILY_##family)

/* Which function the program called. */
enum entry {
    BY_MALLOC = ENTRY(MALLOC, MALLOC),
    BY_CALLOC = ENTRY(CALLOC, MALLOC),
    BY_REALLOC = ENTRY(REALLOC, MALLOC),
    BY_ALIGNED_ALLOC = ENTRY(ALIGNED_ALLOC, MALLOC),
    BY_FREE = ENTRY(FREE, MALLOC),
    BY_NEW = ENTRY(NEW, NEW),
    BY_NEW_ARRAY = ENTRY(NEW, NEW_ARRAY),
    BY_DELETE = ENTRY(DELETE, NEW),
    BY_DELETE_ARRAY = ENTRY(DELETE, NEW_ARRAY),

    /* In a program that has replaced some operators, the others stand for malloc and free. */
    BY_FORWARDED_NEW = ENTRY(NEW, ANY),
    BY_FORWARDED_DELETE = ENTRY(DELETE, ANY)
};

void *slow_path_allocate(size_t size, const void *caller, enum entry entry, size_t alignment);

/* These take a pointer other than NULL. A release takes the size that the caller gave, or
 * PICKET_SIZE_UNKNOWN. */
void *slow_path_resize(void *pointer, size_t size, const void *caller);
void slow_path_release(void *pointer, size_t size, const void *caller, enum entry entry,
                       size_t alignment);
size_t slow_path_measure(void *pointer, const void *caller);
