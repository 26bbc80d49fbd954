/* From an entry point's arguments to a request on the general path, with errno set on failure.
 * The arguments stay in registers until here, so that the quick path needs no stack. */
#ifndef PICKET_MALLOC_SLOW_H
#define PICKET_MALLOC_SLOW_H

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

void *slowly_allocate(size_t size, const void *caller, enum entry entry, size_t alignment);

/* These take a pointer other than NULL. A release takes the size that the caller gave, or
 * PICKET_SIZE_UNKNOWN. */
void *slowly_resize(void *pointer, size_t size, const void *caller);
void slowly_release(void *pointer, size_t size, const void *caller, enum entry entry,
                    size_t alignment);
size_t slowly_measure(void *pointer, const void *caller);

#endif
