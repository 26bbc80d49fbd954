/* Ordinary heap mistakes, each made on a block of any size, under whatever malloc is loaded. */
#ifndef PICKET_TESTS_MISTAKES_H
#define PICKET_TESTS_MISTAKES_H

#include <stdbool.h>
#include <stddef.h>

struct mistake {
    const char *name;
    const char *fault; /* what Picket must call it */
    void (*make)(size_t size);
    bool is_read; /* only guard mode can see those */
};

extern const struct mistake mistakes[];
extern const size_t mistake_count;

#endif
