/* Whether a block or a hole is sound. These only answer yes or no, and write nothing. checks.h says
 * what follows a no. */
#pragma once

#include "core/block/canary.h"
#include "core/block/purged.h"
#include "core/control.h"
#include "core/index/bitmap.h"

/* A block whose extent and header have been checked. */
struct block {
    struct span span;
    struct header header;
};

HOT size_t block_size(struct block block)
{
    return span_capacity(block.span) - header_slack(block.header);
}

HOT bool is_condemned(struct header header)
{
    return header_state(header) == STATE_CONDEMNED;
}

/* `region` contains `pointer`. True if a block starts there, with an intact header at each end. */
BRIEF bool locate_block(struct key key, struct region *region, const void *pointer,
                        struct block *block)
{
    const granule first = granule_of(region, pointer);
    if (UNLIKELY((uintptr_t)pointer % GRANULE != 0 || !is_start(region, first) ||
                 !header_load(key, pointer, &block->header) ||
                 header_state(block->header) == STATE_HOLE)) {
        return false;
    }
    block->span = span_at(region, first);
    return header_is_intact(key, (const uint8_t *)pointer + span_bytes(block->span));
}

/* True if, further, the block is its caller's to use and was not overrun. */
HOT bool block_is_valid(struct key key, struct region *region, const void *pointer,
                        struct block *block)
{
    if (UNLIKELY(region == NULL || !locate_block(key, region, pointer, block))) {
        return false;
    }
    if (UNLIKELY(header_state(block->header) != STATE_LIVE)) {
        return is_condemned(block->header);
    }
    return canary_is_intact(key, pointer, span_capacity(block->span), header_slack(block->header));
}

/* Whether a hole that the index gave can be used without leaving the region. */
HOT bool hole_is_plausible(struct span hole)
{
    const struct region *region = hole.region;
    const granule end = hole.first == region->top ? region->shape.granules : region->top;
    return hole.first <= end && hole.count <= end - hole.first;
}

/* How many bytes from a hole's payload on have been in use, of those that change when its first
 * `count` granules are taken. That includes the place of the header which a split would write. */
BRIEF size_t used_bytes(const struct span *hole, granule count)
{
    if (hole->first == hole->region->top) {
        const granule used = hole->region->fresh - hole->first;
        return (size_t)(count < used ? count : used) * GRANULE;
    }
    return (size_t)count * GRANULE - (count == hole->count ? HEADER_SIZE : 0);
}

/* How many of those must be poison. */
BRIEF size_t poisoned_bytes(const picket_heap *heap, const struct span *hole, granule count)
{
    return LIKELY(holes_are_checked(heap)) ? used_bytes(hole, count) : 0;
}

BRIEF bool hole_header_is_intact(const picket_heap *heap, const struct span *hole)
{
    struct header header;
    return header_load(heap->settings.key, span_payload(*hole), &header) &&
           header_state(header) == STATE_HOLE;
}

/* True if nothing has written to the first `count` granules of a hole. */
HOT bool hole_is_clean(const picket_heap *heap, const struct span *hole, granule count)
{
    return hole_is_plausible(*hole) && hole_header_is_intact(heap, hole) &&
           purged_is_intact(hole->region, span_payload(*hole), poisoned_bytes(heap, hole, count));
}
