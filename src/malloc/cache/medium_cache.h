/* Medium blocks that have left a thread's quarantine. Programs ask for the same few sizes again and
 * again, and a block that is served from here is neither merged nor carved, and has its poison read
 * once instead of twice. All zeros is empty. */
#pragma once

#include "malloc/base/queue.h"
#include "malloc/base/read_only.h"

#define MEDIUM_SLOTS     128U
#define MEDIUM_BYTES_MAX MIB

struct medium_cache {
    size_t count, bytes;
    struct freed_block slots[MEDIUM_SLOTS]; /* oldest first */
};

HOT bool medium_has_room(const struct medium_cache *cache, struct freed_block freed)
{
    return cache->count < MEDIUM_SLOTS && cache->bytes + freed_bytes(freed) <= MEDIUM_BYTES_MAX;
}

HOT void medium_put(struct medium_cache *cache, struct freed_block freed)
{
    cache->slots[cache->count++] = freed;
    cache->bytes += freed_bytes(freed);
}

HOT struct freed_block medium_remove(struct medium_cache *cache, size_t place)
{
    const struct freed_block freed = cache->slots[place];
    for (cache->count--; place < cache->count; place++) {
        cache->slots[place] = cache->slots[place + 1];
    }
    cache->bytes -= freed_bytes(freed);
    return freed;
}

/* Makes the newest block that suits `size` a live one. If there is none it returns NULL and changes
 * nothing; and likewise if something wrote to that block, but then it sets `*damaged` to its place.
 */
HOT void *medium_serve(struct medium_cache *cache, size_t size, picket_owner site, size_t *damaged)
{
    const granule granules = granules_for(size);
    for (size_t place = cache->count; place-- > 0;) {
        if (cache->slots[place].granules != granules) {
            continue;
        }
        uint8_t *payload = cache->slots[place].payload;
        if (UNLIKELY(!host_is_untouched(process_key(), payload, host_capacity(size)))) {
            *damaged = place;
            return NULL;
        }
        (void)medium_remove(cache, place);
        host_reissue(process_key(), payload, size, site);
        return payload;
    }
    return NULL;
}
