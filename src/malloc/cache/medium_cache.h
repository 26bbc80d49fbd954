/* Medium blocks that have left a thread's quarantine. A block that is served from here is neither
 * merged nor carved, and has its poison read once instead of twice.
 *
 * Blocks are numbered from 1 as they join, and lie in a ring by their numbers, where one that is
 * served leaves a gap. Those of about one size are also on a list, newest first. A list ends at any
 * number that has left the ring, so evicting needs no search. All zeros is empty. */
#pragma once

#include "malloc/base/queue.h"
#include "malloc/base/read_only.h"

#define MEDIUM_SLOTS     256U
#define MEDIUM_BYTES_MAX MIB

#define MEDIUM_LISTS      128U
#define GRANULES_PER_LIST 16U

struct medium_slot {
    struct freed_block freed; /* with no payload in a gap */
    uint64_t older;           /* the next on its list */
};

struct medium_cache {
    uint64_t gone, newest; /* the ring has the numbers above the first, up to the second */
    size_t count, bytes;
    uint64_t lists[MEDIUM_LISTS];
    struct medium_slot slots[MEDIUM_SLOTS];
};

HOT struct medium_slot *medium_slot(struct medium_cache *cache, uint64_t number)
{
    return &cache->slots[number % MEDIUM_SLOTS];
}

HOT uint64_t *medium_list(struct medium_cache *cache, granule granules)
{
    return &cache->lists[granules / GRANULES_PER_LIST % MEDIUM_LISTS];
}

/* The next slot in the ring is free if it is a gap, whether or not the ring has come round to it.
 */
HOT bool medium_has_room(struct medium_cache *cache, struct freed_block freed)
{
    return medium_slot(cache, cache->newest + 1)->freed.payload == NULL &&
           cache->bytes + freed_bytes(freed) <= MEDIUM_BYTES_MAX;
}

HOT void medium_put(struct medium_cache *cache, struct freed_block freed)
{
    uint64_t *list = medium_list(cache, freed.granules);
    *medium_slot(cache, ++cache->newest) = (struct medium_slot){freed, *list};
    *list = cache->newest;
    cache->gone += cache->newest - cache->gone > MEDIUM_SLOTS;
    cache->count++;
    cache->bytes += freed_bytes(freed);
}

HOT struct freed_block medium_vacate(struct medium_cache *cache, struct medium_slot *slot)
{
    const struct freed_block freed = slot->freed;
    slot->freed.payload = NULL;
    cache->count--;
    cache->bytes -= freed_bytes(freed);
    return freed;
}

/* For a cache that is not empty. */
HOT struct freed_block medium_remove_oldest(struct medium_cache *cache)
{
    while (medium_slot(cache, ++cache->gone)->freed.payload == NULL &&
           cache->gone < cache->newest) {
    }
    return medium_vacate(cache, medium_slot(cache, cache->gone));
}

/* The link to the newest block on a list that has `need` granules and at most `excess` more; or
 * NULL. */
HOT uint64_t *medium_find(struct medium_cache *cache, uint64_t *link, granule need, granule excess)
{
    for (; *link > cache->gone; link = &medium_slot(cache, *link)->older) {
        if (medium_slot(cache, *link)->freed.granules - need <= excess) {
            return link;
        }
    }
    return NULL;
}

HOT struct freed_block medium_remove(struct medium_cache *cache, uint64_t *link)
{
    struct medium_slot *slot = medium_slot(cache, *link);
    *link = slot->older;
    return medium_vacate(cache, slot);
}

/* Makes the block at `link` a live one. `size` takes as many granules as it has. NULL, with nothing
 * changed, if something wrote to it after it was freed. */
HOT void *medium_serve(struct medium_cache *cache, uint64_t *link, size_t size, picket_owner site)
{
    uint8_t *payload = medium_slot(cache, *link)->freed.payload;
    if (UNLIKELY(!host_is_untouched(process_key(), payload, host_capacity(size)))) {
        return NULL;
    }
    (void)medium_remove(cache, link);
    host_reissue(process_key(), payload, size, site);
    return payload;
}
