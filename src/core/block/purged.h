/* Whole pages inside holes, which a host may purge: give back to the system. A purged page holds no
 * poison, so checks skip it. A page with a header on it is never purged. Without a host, none is.
 */
#pragma once

#include "core/block/poison.h"
#include "core/region.h"

#if CORE_HOSTED

/* The first `size` bytes of a hole's payload are no longer purged. Pages from `poison_from` on are
 * filled with poison. Those before are left untouched, for a block whose owner may never use them.
 */
void pk_purged_restore(struct span hole, size_t size, size_t poison_from);

HOT void purged_restore(struct span hole, size_t size, size_t poison_from)
{
    if (UNLIKELY(hole.region->purged.count != 0)) {
        pk_purged_restore(hole, size, poison_from);
    }
}

/* The offset of the first present byte that is not poison, or `size`. */
size_t purged_find_damage(const struct region *region, const uint8_t *start, size_t size);

HOT bool purged_is_intact(const struct region *region, const uint8_t *start, size_t size)
{
    return LIKELY(region->purged.count == 0) ? poison_is_intact(start, size)
                                             : purged_find_damage(region, start, size) == size;
}

#else

HOT void purged_restore(struct span hole, size_t size, size_t poison_from)
{
    (void)hole, (void)size, (void)poison_from;
}

HOT bool purged_is_intact(const struct region *region, const uint8_t *start, size_t size)
{
    (void)region;
    return poison_is_intact(start, size);
}

static inline size_t purged_find_damage(const struct region *region, const uint8_t *start,
                                        size_t size)
{
    (void)region;
    return poison_is_intact(start, size) ? size : poison_find_damage(start, size);
}

#endif
