/* The slow path, which can serve any call in any mode. It sets errno only when it fails. If the
 * process survives a bad pointer, the call has changed nothing and gives NULL or 0.
 *
 * The arguments stay in registers until here, so that the fast path needs no stack. */
#ifndef PICKET_MALLOC_SLOW_PATH_H
#define PICKET_MALLOC_SLOW_PATH_H

#include <stddef.h>

/* Which function the program called. */
enum entry {
    BY_MALLOC,
    BY_CALLOC,
    BY_REALLOC,
    BY_ALIGNED_ALLOC,
    BY_FREE,
    BY_NEW,
    BY_NEW_ARRAY,
    BY_DELETE,
    BY_DELETE_ARRAY,

    /* In a program that has replaced some operators, the others stand for malloc and free. */
    BY_FORWARDED_NEW,
    BY_FORWARDED_DELETE
};

void *slow_path_allocate(size_t size, const void *caller, enum entry entry, size_t alignment);

/* These take a pointer other than NULL. A release takes the size that the caller gave, or
 * PICKET_SIZE_UNKNOWN. */
void *slow_path_resize(void *pointer, size_t size, const void *caller);
void slow_path_release(void *pointer, size_t size, const void *caller, enum entry entry,
                       size_t alignment);
size_t slow_path_measure(void *pointer, const void *caller);

#endif
