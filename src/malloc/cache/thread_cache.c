/* Moving blocks between a thread's quarantine, its caches and the arenas. */
#include "malloc/cache/thread_cache.h"

#include "malloc/arena/remote_free.h"
#include "malloc/cache/quarantine.h"
#include "platform/linux/system.h"

/* A bin keeps about this many bytes reusable, but no fewer than REUSABLE_MIN blocks. */
#define REUSABLE_BYTES (16 * KIB)
#define REUSABLE_MIN   16U

#define TRIM_FROM_BLOCKS 32

/* How many blocks go to or come from the arena at once: half of what may be reusable. */
static uint32_t batch_size(struct thread_cache *cache, granule granules)
{
    struct small_bin *bin = thread_cache_bin(cache, granules);
    if (UNLIKELY(bin->capacity == 0)) {
        const size_t reusable = larger(REUSABLE_BYTES / GRANULE / granules, REUSABLE_MIN);
        bin->capacity = (uint32_t)smaller(BIN_DELAY + reusable, BIN_SLOTS);
        cache->bins_capacity += sizeof *bin + (size_t)bin->capacity * granules * GRANULE;
    }
    return (bin->capacity - BIN_DELAY) / 2;
}

static void drain_bin(struct small_bin *bin, granule granules, uint32_t blocks,
                      const struct arena *sender)
{
    struct batch batch = {.sender = sender};
    for (uint32_t i = 0; i < blocks; i++) {
        batch_add(&batch, bin_pop(bin, granules));
    }
    batch_end(&batch);
}

/* From the arena's remote frees if it has any, else with new blocks. */
static bool refill_bin(struct thread_cache *cache, granule granules)
{
    struct small_bin *bin = thread_cache_bin(cache, granules);
    struct arena *arena = cache->arena;
    struct queue *remote = &arena->remote_frees[granules - 1];
    struct block_run runs[BIN_SLOTS / 2];
    uint32_t blocks = batch_size(cache, granules);
    if (cache->bins_refilled < cache->bins_capacity) {
        cache->bins_refilled += (size_t)blocks * granules * GRANULE;
    }
    (void)arena_lock(arena);
    size_t carved = remote->count == 0 ? arena_carve(arena, granules, blocks, runs) : 0;
    for (; remote->count != 0 && blocks != 0; blocks--) {
        const struct freed_block freed = queue_pop(remote);
        bin_push_reusable(bin, freed.payload, freed.freed_by);
    }
    arena_unlock(arena);

    /* The last is pushed first, so that they are served by rising address. */
    while (carved-- > 0) {
        for (size_t i = runs[carved].blocks; i-- > 0;) {
            bin_push_reusable(bin, runs[carved].first + i * granules * GRANULE, 0);
        }
    }
    return bin_reusable(bin) != 0;
}

/* A damaged block goes back to its arena, which names the damage and retires it. */
void *thread_cache_allocate_small(struct thread_cache *cache, size_t size, picket_owner site)
{
    const granule granules = granules_for(size);
    struct small_bin *bin = thread_cache_bin(cache, granules);
    while (bin_reusable(bin) != 0 || refill_bin(cache, granules)) {
        void *block = bin_serve(bin, size, site);
        if (LIKELY(block != NULL)) {
            return block;
        }
        drain_bin(bin, granules, 1, NULL);
    }
    return NULL;
}

static void *reuse_aligned(struct thread_cache *cache, const struct request *request,
                           picket_owner site)
{
    const granule granules = granules_for(request->size);
    struct small_bin *bin = thread_cache_bin(cache, granules);
    while (bin_bring_aligned(bin, request->alignment)) {
        void *block = bin_serve(bin, request->size, site);
        if (LIKELY(block != NULL)) {
            return block;
        }
        drain_bin(bin, granules, 1, NULL);
    }
    return NULL;
}

/* A cache with many blocks will soon evict, and those are better trimmed than merged. */
static uint64_t *find_medium(struct medium_cache *medium, granule need)
{
    const granule excess = medium->count >= TRIM_FROM_BLOCKS ? GRANULES_PER_LIST : 0;
    uint64_t *link = medium_find(medium, medium_list(medium, need), need, excess);
    return link != NULL || excess == 0
               ? link
               : medium_find(medium, medium_list(medium, need + excess), need, excess);
}

/* Trimming fails only if the pool's index is damaged, which has then been reported. */
static void *reuse_medium(struct medium_cache *medium, size_t size, picket_owner site)
{
    const granule need = granules_for(size);
    uint64_t *link = find_medium(medium, need);
    if (link == NULL) {
        return NULL;
    }
    const struct freed_block freed = medium_slot(medium, *link)->freed;
    const bool fits = freed.granules == need;
    if (UNLIKELY(medium_serve(medium, link, fits ? size : freed_bytes(freed) - HEADER_SIZE, site) ==
                 NULL)) {
        batch_merge_one(medium_remove(medium, link));
        return NULL;
    }
    const struct request trim = {.pointer = freed.payload, .size = size};
    return fits || arena_resize(pool_of(pagemap_find(freed.payload)), &trim, site, false)
               ? freed.payload
               : NULL;
}

void *thread_cache_reuse(struct thread_cache *cache, const struct request *request,
                         picket_owner site)
{
    if (request->size <= SMALL_MAX) {
        return reuse_aligned(cache, request, site);
    }
    return request->alignment <= GRANULE ? reuse_medium(&cache->medium, request->size, site) : NULL;
}

static void keep_medium(struct medium_cache *medium, struct freed_block freed)
{
    struct batch batch = {0};
    if (freed_bytes(freed) > MEDIUM_BYTES_MAX) {
        batch_add(&batch, freed);
    } else {
        while (!medium_has_room(medium, freed)) {
            batch_add(&batch, medium_remove_oldest(medium));
        }
        medium_put(medium, freed);
    }
    batch_end(&batch);
}

static void keep_past_quarantine(struct thread_cache *cache, struct freed_block freed)
{
    if (freed.granules > SMALL_GRANULES_MAX) {
        keep_medium(&cache->medium, freed);
        return;
    }
    struct small_bin *bin = thread_cache_bin(cache, freed.granules);
    const uint32_t batch = batch_size(cache, freed.granules);
    if (bin_is_full(bin)) {
        drain_bin(bin, freed.granules, batch, cache->arena);
    }
    bin_push_freed(bin, freed.payload, freed.freed_by);
}

void thread_cache_keep(struct thread_cache *cache, struct freed_block freed)
{
    const size_t budget = quarantine_budget();
    const bool skips = budget == 0 || (freed.granules <= SMALL_GRANULES_MAX &&
                                       !options_quarantine_small_blocks(process_options()));
    while (!skips && quarantine_must_evict(&cache->quarantine, freed, budget)) {
        keep_past_quarantine(cache, queue_pop(&cache->quarantine));
    }
    if (skips || !queue_push(&cache->quarantine, freed)) {
        keep_past_quarantine(cache, freed);
    }
}

static void flush_caches(struct thread_cache *cache, uint32_t (*count)(const struct small_bin *bin))
{
    struct batch batch = {0};
    while (cache->medium.count != 0) {
        batch_add(&batch, medium_remove_oldest(&cache->medium));
    }
    batch_end(&batch);
    for (granule i = 0; i < SMALL_GRANULES_MAX; i++) {
        drain_bin(&cache->bins[i], i + 1, count(&cache->bins[i]), NULL);
    }
    cache->bins_refilled = 0;
}

static void shorten_quarantine(struct thread_cache *cache, size_t bytes)
{
    while (cache->quarantine.bytes > bytes) {
        keep_past_quarantine(cache, queue_pop(&cache->quarantine));
    }
}

void thread_cache_shrink(struct thread_cache *cache, size_t quarantined)
{
    shorten_quarantine(cache, quarantined);
    flush_caches(cache, bin_reusable);
}

void thread_cache_flush(struct thread_cache *cache)
{
    shorten_quarantine(cache, 0);
    flush_caches(cache, bin_count);
}

void thread_cache_release(struct thread_cache *cache)
{
    const size_t page = system_page_size();
    uint8_t *first = align_up((uint8_t *)cache->bins, page);
    const size_t skipped = (size_t)(first - (uint8_t *)cache->bins);
    thread_cache_flush(cache);
    queue_release(&cache->quarantine);
    for (granule i = 0; i < SMALL_GRANULES_MAX; i++) {
        if (cache->bins[i].capacity != 0) {
            memset(&cache->bins[i], 0, offsetof(struct small_bin, blocks));
        }
    }
    cache->bins_capacity = 0;
    if (skipped < sizeof cache->bins) {
        (void)system_discard(first, (sizeof cache->bins - skipped) & ~(page - 1));
    }
}

size_t thread_cache_held(const struct thread_cache *cache)
{
    size_t bytes = cache->quarantine.bytes + cache->medium.bytes;
    for (granule i = 0; i < SMALL_GRANULES_MAX && cache->bins_capacity != 0; i++) {
        const struct small_bin *bin = &cache->bins[i];
        bytes += bin->capacity != 0 ? sizeof *bin + (size_t)bin_count(bin) * (i + 1) * GRANULE : 0;
    }
    return bytes;
}

void thread_cache_visit(const struct thread_cache *cache, freed_visitor *visit, void *context)
{
    for (granule i = 0; i < SMALL_GRANULES_MAX; i++) {
        for (uint32_t age = 0; age < bin_count(&cache->bins[i]) && age < BIN_SLOTS; age++) {
            visit(bin_entry(&cache->bins[i], age, i + 1), context);
        }
    }
    for (size_t i = 0; i < MEDIUM_SLOTS && cache->medium.count != 0; i++) {
        if (cache->medium.slots[i].freed.payload != NULL) {
            visit(cache->medium.slots[i].freed, context);
        }
    }
    queue_visit(&cache->quarantine, visit, context);
}
