/* How a buffer divides into bookkeeping and granules, here or on another machine. This restates
 * core/region.c with the machine as a parameter; tests compare the two on both. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum target {
    TARGET_HOST,
    TARGET_32_BIT
};

struct layout {
    uint64_t granule; /* in bytes, like the line below */
    uint64_t control, descriptor, bitmap_word, tree_alignment, largest_buffer;
    unsigned tree_shift;
    bool tree_is_padded;
};

struct layout layout_of(enum target target, uint64_t granule_size);

/* The capacity of a heap without quarantine, in an 8-aligned buffer of an allowed size. */
uint32_t layout_granules(const struct layout *layout, uint64_t buffer_size);

/* The smallest such buffer with that capacity or more. */
uint64_t layout_buffer_size(const struct layout *layout, uint32_t granules);

/* The smallest buffer that has that capacity at any address. */
uint64_t layout_unaligned_buffer_size(const struct layout *layout, uint32_t granules);

/* From the start of a well-aligned buffer to the first block's payload. */
uint64_t layout_first_payload(const struct layout *layout, uint32_t granules);
