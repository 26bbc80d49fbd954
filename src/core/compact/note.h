/* What the compact build's checks hand to its reports: a kind of note, and an address. */
#pragma once

#include "core/checks.h"

/* A note is a damaged picket_part, or one of these. */
enum {
    FOUND_NOTHING = PICKET_PART_NONE,
    FOUND_BAD_BYTE = PICKET_PART_QUARANTINE + 1,
    FOUND_BAD_HEADER,
    FOUND_BAD_POINTER
};

/* The block or hole that covers `address`. If there is none, the span is empty, with no region. */
STEP void locate(const picket_heap *heap, const void *address, struct span *span)
{
    struct region *region = span->region = region_of(heap, address);
    span->count = 0;
    if (region != NULL) {
        span->first = covering_start(region, granule_of(region, address));
        span->count = extent_at(region, span->first);
    }
}
