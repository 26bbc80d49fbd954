/* Large blocks of whole pages, and their entries in the table. */
#pragma once

#include "costly.h"

#include "malloc/large/large.h"
#include "malloc/large/redzone.h"

/* The size that fills a mapping of `length`, but for the two redzones. */
static inline size_t size_for(size_t length)
{
    return length - 2 * REDZONE;
}

static inline struct large_block *entry_of(const void *block)
{
    struct large_block *entry = large_table_find_covering(block);
    REQUIRE(entry != NULL);
    return entry;
}

static inline struct mapping *mapping_of(const void *block)
{
    return &entry_of(block)->mapping;
}
