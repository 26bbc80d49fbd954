/* Using up memory, and seeing how much the process has. */
#ifndef PICKET_TESTS_MALLOC_FOOTPRINT_H
#define PICKET_TESTS_MALLOC_FOOTPRINT_H

#include "helpers.h"

#include <fcntl.h>

enum figure {
    MAPPED,
    RESIDENT
};

static inline size_t process_bytes(enum figure figure)
{
    char line[128] = "";
    const int file = open("/proc/self/statm", O_RDONLY);
    REQUIRE(read(file, line, sizeof line - 1) > 0);
    close(file);
    return strtoul(figure == MAPPED ? line : strchr(line, ' '), NULL, 10) * (size_t)getpagesize();
}

/* Blocks in a list, each holding the address of the one before. Stops early if one fails. */
static inline void *allocate_chain(size_t size, size_t *count)
{
    void *last = NULL;
    void **block = NULL;
    size_t made = 0;
    for (; made < *count && (block = malloc(size)) != NULL; made++) {
        *block = last;
        last = block;
    }
    *count = made;
    return last;
}

static inline void free_chain(void *last)
{
    while (last != NULL) {
        void *before = *(void **)last;
        free(last);
        last = before;
    }
}

#endif
