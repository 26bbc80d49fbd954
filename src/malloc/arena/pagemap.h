/* From any address to the region that holds it, without a lock and without touching the address. */
#pragma once

#include "core/host.h"

/* A pool starts and ends on a multiple of this. */
#define PAGEMAP_UNIT_SHIFT 20
#define PAGEMAP_UNIT       ((size_t)1 << PAGEMAP_UNIT_SHIFT)

/* Two levels cover 48 bits. The kernel maps nothing higher unless asked to. */
#define PAGEMAP_FAN_OUT ((size_t)1 << 14)

struct pagemap_leaf {
    struct region *regions[PAGEMAP_FAN_OUT];
};

extern struct pagemap_leaf *pagemap_root[PAGEMAP_FAN_OUT];

/* A `region` of NULL removes one. False, with nothing added, if there is no memory for it. */
bool pagemap_set(const void *start, size_t size, struct region *region);

/* A region near `pointer`, or NULL. An address that wraps round finds one that is far from it. */
HOT struct region *pagemap_lookup(const void *pointer)
{
    const uintptr_t unit = (uintptr_t)pointer >> PAGEMAP_UNIT_SHIFT;
    struct pagemap_leaf *leaf =
        ATOMIC_LOAD(&pagemap_root[unit / PAGEMAP_FAN_OUT % PAGEMAP_FAN_OUT], ACQUIRE);
    return LIKELY(leaf != NULL) ? ATOMIC_LOAD(&leaf->regions[unit % PAGEMAP_FAN_OUT], ACQUIRE)
                                : NULL;
}

/* The region in which `pointer` could be a block, or NULL. */
HOT struct region *pagemap_find(const void *pointer)
{
    struct region *region = pagemap_lookup(pointer);
    return LIKELY(region != NULL && region_contains(region, pointer)) ? region : NULL;
}

/* The same for any address in a heap's buffer, such as that of the first header. */
HOT struct region *pagemap_find_covering(const void *address)
{
    struct region *region = pagemap_lookup(address);
    return region != NULL && host_covers(region, address) ? region : NULL;
}
