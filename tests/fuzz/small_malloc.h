#ifndef PICKET_TESTS_SMALL_MALLOC_H
#define PICKET_TESTS_SMALL_MALLOC_H

#include <stddef.h>

extern enum small_bug {
    NO_BUG,
    EXITS_WHEN_FULL, /* a choice, and no bug */
    NO_MERGING,
    MERGES_STRANGERS, /* blocks that do not touch */
    SPLIT_UNDERFLOWS,
    SIZE_WRAPS,
    NO_ALIGNMENT,
    PRODUCT_WRAPS,
    NO_ZEROING,
    COPIES_TOO_LITTLE,
    FAILED_REALLOC_FREES,
    CRASHES_AT_NULL,
    LOOPS
} small_bug;

void *my_malloc(size_t size);
void *my_calloc(size_t count, size_t size);
void *my_realloc(void *payload, size_t size);
void my_free(void *payload);

#endif
