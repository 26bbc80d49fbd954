/* Counting, and using up, the mappings that may cost VMAs of their own. */
#pragma once

#include "fixture.h"

#include "malloc/large/mapping.h"

#define COSTLY_MAX ((size_t)8192)

static inline void add_costly(size_t count)
{
    while (count-- != 0) {
        mapping_make_costly(&(struct mapping){0});
    }
}

static inline size_t costly_left(void)
{
    size_t count = 0;
    for (; count <= COSTLY_MAX && mapping_can_be_costly(); count++) {
        add_costly(1);
    }
    for (size_t i = 0; i < count; i++) {
        mapping_destroy(&(struct mapping){.costly = true});
    }
    return count;
}

#define GUARD (2 * PAGE)

/* Whether exactly its own pages can be read, from one guard's outer page to the other's. */
static inline bool is_guarded(const struct mapping *mapping)
{
    const uint8_t *end = mapping->start + mapping->length;
    return !is_readable(mapping->start - GUARD) && !is_readable(mapping->start - PAGE) &&
           is_readable(mapping->start) && is_readable(end - 1) && !is_readable(end) &&
           !is_readable(end + PAGE);
}
