/* Whole pages inside holes, which a host may give back to the system. An absent page holds no
 * poison: checks skip it, and it is filled again before it is handed out. A page with a header on
 * it is never absent. Without a host, every page is always present. */
#ifndef PICKET_CORE_PAGES_H
#define PICKET_CORE_PAGES_H

#include "core/poison.h"
#include "core/region.h"

#if CORE_HOSTED

/* Offers `give_back` each run of whole free pages, and returns how many bytes it took. A run whose
 * poison is damaged is kept as evidence. */
size_t pk_pages_release(struct region *region, bool (*give_back)(void *start, size_t size));

void pk_pages_restore(struct span hole, size_t size);
size_t pk_pages_find_damage(const struct region *region, const uint8_t *start, size_t size);

/* Makes the first `size` bytes of a hole's payload present. */
HOT void pages_restore(struct span hole, size_t size)
{
    if (UNLIKELY(hole.region->absent.count != 0)) {
        pk_pages_restore(hole, size);
    }
}

#else

HOT void pages_restore(struct span hole, size_t size)
{
    (void)hole;
    (void)size;
}

#endif

/* The offset of the first present byte that is not poison, or `size`. */
static inline size_t pages_find_damage(const struct region *region, const uint8_t *start,
                                       size_t size)
{
#if CORE_HOSTED
    if (region->absent.count != 0) {
        return pk_pages_find_damage(region, start, size);
    }
#endif
    (void)region;
    return poison_is_intact(start, size) ? size : poison_find_damage(start, size);
}

#endif
