/* From any address to the region that holds it, without a lock and without touching the address.
 * Entries are only ever added. */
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

/* False, with nothing added, if there is no memory for it. */
bool pagemap_add(const void *start, size_t size, struct region *region);

HOT struct region *pagemap_find(const void *pointer)
{
    const uintptr_t unit = (uintptr_t)pointer >> PAGEMAP_UNIT_SHIFT;
    /* An address that wraps round finds a region that does not contain it. */
    struct pagemap_leaf *leaf =
        ATOMIC_LOAD(&pagemap_root[unit / PAGEMAP_FAN_OUT % PAGEMAP_FAN_OUT], ACQUIRE);
    if (UNLIKELY(leaf == NULL)) {
        return NULL;
    }
    struct region *region = ATOMIC_LOAD(&leaf->regions[unit % PAGEMAP_FAN_OUT], ACQUIRE);
    return LIKELY(region != NULL && region_contains(region, pointer)) ? region : NULL;
}
