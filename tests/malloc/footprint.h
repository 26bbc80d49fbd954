/* Using up memory, and seeing how much the process has. */
#ifndef PICKET_TESTS_MALLOC_FOOTPRINT_H
#define PICKET_TESTS_MALLOC_FOOTPRINT_H

#include "helpers.h"

#include <fcntl.h>
#include <sys/mman.h>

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

static inline size_t count_mappings(void)
{
    FILE *file = fopen("/proc/self/maps", "r");
    size_t lines = 0;
    for (int next = 0; (next = getc_unlocked(file)) != EOF;) {
        lines += next == '\n';
    }
    fclose(file);
    return lines;
}

static inline void limit_addresses(size_t room)
{
    struct rlimit limit;
    getrlimit(RLIMIT_AS, &limit);
    limit.rlim_cur = process_bytes(MAPPED) + room;
    REQUIRE(setrlimit(RLIMIT_AS, &limit) == 0);
}

static inline size_t page_faults(void)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return (size_t)usage.ru_minflt;
}

static inline size_t pages_in(size_t size)
{
    return size / (size_t)getpagesize();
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
