/* Whole pages inside holes, which a host may purge: give back to the system. A purged page holds no
 * poison, so checks skip it, and it is filled again before it is handed out. A page with a header
 * on it is never purged. Without a host, none is. */
#pragma once

#include "core/block/poison.h"
#include "core/region.h"

#if CORE_HOSTED

void pk_purged_restore(struct span hole, size_t size);

/* Makes the first `size` bytes of a hole's payload present. */
HOT void purged_restore(struct span hole, size_t size)
{
    if (UNLIKELY(hole.region->purged.count != 0)) {
        pk_purged_restore(hole, size);
    }
}

/* The offset of the first present byte that is not poison, or `size`. */
size_t purged_find_damage(const struct region *region, const uint8_t *start, size_t size);

#else

HOT void purged_restore(struct span hole, size_t size)
{
    (void)hole, (void)size;
}

static inline size_t purged_find_damage(const struct region *region, const uint8_t *start,
                                        size_t size)
{
    (void)region;
    return poison_is_intact(start, size) ? size : poison_find_damage(start, size);
}

#endif
