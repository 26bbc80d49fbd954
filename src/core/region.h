/* One buffer of a heap:
 *
 *     | descriptor | tree | bitmaps | blocks and holes ... | top hole |
 *
 * Granule g stands for the block whose payload would start at base + g * GRANULE; its header is
 * the 8 bytes before that. Everything from `top` to the end is one hole, which stays out of the
 * tree because a growing heap carves from it on every call. It may be empty, but always has its
 * header, so every block is followed by one. */
#pragma once

#include "core/index/bits.h"

typedef uint32_t granule;

/* More granules than any region has, yet positive as a signed vector lane. */
#define GRANULES_TOO_MANY ((granule)INT32_MAX)

/* The two bitmaps, a bit per granule, interleaved so that one cache line has both. */
struct bitmap_word {
    bitset start; /* a block or a hole starts here */
    bitset hole;  /* and it is a hole, other than the top one */
};

/* A pointer that shows whether it was overwritten before anything follows it. */
struct region_link {
    struct region *to;
    uintptr_t check;
};

/* Never changes once the region is made, and is sealed. */
struct region_shape {
    uint8_t *base;
    struct bitmap_word *words;
    granule *leaves; /* the tree's lowest level; the higher ones follow it */
    uintptr_t buffer;
    size_t buffer_size;
    granule granules;
    uint32_t root_shift; /* a word's number, shifted by this, is its entry in the top level */
};

/* How many of the smallest block sizes have a floor of their own. */
#if UINTPTR_MAX > 0xFFFFFFFF
#define FLOORS 8U
#else
#define FLOORS 1U
#endif

struct region {
    struct region_shape shape;
    uintptr_t seal;
    struct region_link next; /* by rising address */
    bitset parity;           /* of all start words: tells a damaged bitmap from a damaged block */
    granule largest;         /* of the holes in the tree */
    granule top;
    granule fresh; /* the highest that `top` has been; memory above was never used or poisoned */

    /* No listed hole of more than i granules starts in a word below floors[i]. Searches begin
     * there, and mostly end there. */
    uint32_t floors[FLOORS];

#if CORE_HOSTED
    /* See block/purged.h. The host sets this up; bit 0 is the page that holds the buffer's start.
     */
    struct purged_pages {
        bitset *bits;
        size_t count;
        unsigned page_shift;
    } purged;
#endif
};

/* A run of granules: a block, a hole or part of one. A count of 0 means none. */
struct span {
    struct region *region;
    granule first;
    granule count;
};

/* How many bytes a region needs, at most, to hold a block of `count` granules. */
size_t pk_region_size_for(granule count);

/* Lays out an empty region, but for its top hole's header, in the buffer from `start` on. That
 * leaves it at least PICKET_REGION_MIN_SIZE bytes. `zeroed` says that they are all 0 already. */
struct region *pk_region_make(uint8_t *buffer, size_t size, uint8_t *start, bool zeroed);

/* A checksum of whole words that any change to one word alters, and that zeros never give 0. */
uintptr_t pk_seal_words(const void *start, size_t size);

HOT void link_set(struct region_link *link, struct region *to)
{
    link->to = to;
    link->check = ~(uintptr_t)to ^ (uintptr_t)link;
}

HOT bool link_is_intact(const struct region_link *link)
{
    return link->check == (~(uintptr_t)link->to ^ (uintptr_t)link);
}

HOT uint8_t *payload_at(const struct region *region, granule position)
{
    return region->shape.base + (size_t)position * GRANULE;
}

/* Compares numbers only, so `pointer` may be anything. */
HOT bool region_contains(const struct region *region, const void *pointer)
{
    return (uintptr_t)pointer - (uintptr_t)region->shape.base <
           (size_t)region->shape.granules * GRANULE;
}

HOT granule granule_of(const struct region *region, const void *pointer)
{
    return (granule)(((uintptr_t)pointer - (uintptr_t)region->shape.base) / GRANULE);
}

/* The top hole's start bit may be one past the last granule. */
HOT uint32_t last_word(const struct region *region)
{
    return region->shape.granules / BITSET_BITS;
}

/* Whether its descriptor can be trusted. */
static inline bool region_is_sound(const struct region *region)
{
    for (unsigned i = 0; i < FLOORS; i++) {
        if (region->floors[i] > last_word(region)) {
            return false;
        }
    }
    return region->seal == pk_seal_words(&region->shape, sizeof region->shape) &&
           link_is_intact(&region->next) && region->top <= region->fresh &&
           region->fresh <= region->shape.granules;
}

BRIEF granule granules_for(size_t size)
{
    return size < PICKET_REGION_MAX_SIZE - 2 * GRANULE
               ? (granule)((size + HEADER_SIZE + GRANULE - 1) / GRANULE)
               : GRANULES_TOO_MANY;
}

HOT granule span_end(struct span span)
{
    return span.first + span.count;
}

HOT uint8_t *span_payload(struct span span)
{
    return payload_at(span.region, span.first);
}

HOT size_t span_bytes(struct span span)
{
    return (size_t)span.count * GRANULE;
}

/* What it can hold after its header. */
HOT size_t span_capacity(struct span span)
{
    return span_bytes(span) - HEADER_SIZE;
}

HOT struct span span_front(struct span span, granule count)
{
    return (struct span){span.region, span.first, count};
}

HOT struct span span_after(struct span span, granule count)
{
    return (struct span){span.region, span.first + count, span.count - count};
}

HOT struct span top_hole(struct region *region)
{
    return (struct span){region, region->top, region->shape.granules - region->top};
}

/* Makes `hole` the top hole of its region. True if that has `need` granules. */
HOT bool top_fits(struct span *hole, granule need)
{
    *hole = top_hole(hole->region);
    return hole->count >= need;
}
