/* The fast paths of malloc, free and realloc. */
#include "malloc/fast_path.h"

#include "malloc/base/site.h"
#include "malloc/cache/quarantine.h"
#include "malloc/large/large.h"
#include "malloc/large/resize.h"
#include "platform/linux/unloaded.h"

HOT bool slow_path_is_due(const struct thread_data *thread)
{
    return thread->counts.allocations >= thread->slow_path_due;
}

HOT void *counted(struct thread_data *thread, void *block, size_t size)
{
    if (LIKELY(block != NULL)) {
        count_allocation(thread, size);
    }
    return block;
}

HOT void *take_small(struct thread_data *thread, size_t size, const void *caller)
{
    struct small_bin *bin =
        thread_cache_bin(&thread->cache, (granule)((size + HEADER_SIZE + GRANULE - 1) / GRANULE));
    if (UNLIKELY(bin_reusable(bin) == 0 || slow_path_is_due(thread))) {
        return NULL;
    }
    return counted(thread, bin_serve(bin, size, site_of_caller(caller)), size);
}

HOT void *take_medium(struct thread_data *thread, size_t size, const void *caller)
{
    struct medium_cache *cache = &thread->cache.medium;
    const granule need = granules_for(size);
    uint64_t *link = medium_find(cache, medium_list(cache, need), need, 0);
    if (link == NULL || large_suits(size) || slow_path_is_due(thread)) {
        return NULL;
    }
    return counted(thread, medium_serve(cache, link, size, site_of_caller(caller)), size);
}

/* A free is one long chain of loads, each waiting for the last. Trying the region of the previous
 * free first takes three out of that chain. */
HOT struct region *find_region(struct thread_data *thread, const void *pointer)
{
    if (UNLIKELY(thread->last_region == NULL || !region_contains(thread->last_region, pointer))) {
        thread->last_region = pagemap_find(pointer);
    }
    return thread->last_region;
}

HOT bool validate(struct thread_data *thread, const void *pointer, struct block *block)
{
    return host_validate(process_key(), find_region(thread, pointer), pointer, block) &&
           block_is_live(*block);
}

HOT bool is_small(struct block block)
{
    return block_granules(block) - 1 < SMALL_GRANULES_MAX;
}

HOT bool bin_can_take(struct thread_data *thread, struct block block)
{
    return is_small(block) && !bin_is_full(thread_cache_bin(&thread->cache, block_granules(block)));
}

HOT bool keep_in_bin(struct thread_data *thread, void *pointer, struct block block,
                     const void *caller)
{
    if (UNLIKELY(!host_quarantine(process_key(), pointer, block, !ONLY_THREAD))) {
        return false;
    }
    count_free(thread, block_size(block));
    bin_push_freed(thread_cache_bin(&thread->cache, block_granules(block)), pointer,
                   site_of_caller(caller));
    return true;
}

/* Evicts old blocks until `freed` fits. False if one would have to go back to its arena. */
HOT bool make_room_in_quarantine(struct thread_cache *cache, struct freed_block freed)
{
    while (quarantine_must_evict(&cache->quarantine, freed, QUARANTINE_HARDENED)) {
        if (!medium_has_room(&cache->medium, *queue_entry(&cache->quarantine, 0))) {
            return false;
        }
        const struct freed_block evicted = queue_remove_oldest(&cache->quarantine);
        __builtin_prefetch(evicted.payload - HEADER_SIZE);
        medium_put(&cache->medium, evicted);
    }
    return queue_has_room(&cache->quarantine);
}

HOT bool keep_in_quarantine(struct thread_data *thread, void *pointer, struct block block,
                            const void *caller)
{
    const struct freed_block freed = {pointer, site_of_caller(caller), block_granules(block)};
    if (!make_room_in_quarantine(&thread->cache, freed)) {
        return false;
    }
    arena_note_freeing(pointer, block);
    if (!host_quarantine(process_key(), pointer, block, !ONLY_THREAD)) {
        return false;
    }
    count_free(thread, block_size(block));
    queue_append(&thread->cache.quarantine, freed);
    return true;
}

HOT void *allocate(size_t size, const void *caller, enum entry entry, struct thread_data *thread)
{
    void *block = NULL;
    if (LIKELY(busy_flag_try(thread))) {
        block = size <= SMALL_MAX ? take_small(thread, size, caller)
                                  : take_medium(thread, size, caller);
        busy_flag_release(thread);
    }
    if (UNLIKELY(block == NULL)) {
        return slow_path_allocate(size, caller, entry, 0);
    }
    return entry == BY_CALLOC ? memset(block, 0, size) : block;
}

static APART void *allocate_long(size_t size, const void *caller, enum entry entry,
                                 struct thread_data *thread)
{
    return allocate(size, caller, entry, thread);
}

/* Most blocks are one stretch of poison at most. Code for those alone needs fewer registers. */
void *fast_path_allocate(size_t size, const void *caller, enum entry entry,
                         struct thread_data *thread)
{
    return LIKELY(size <= POISON_STRETCH) ? allocate(size, caller, entry, thread)
                                          : allocate_long(size, caller, entry, thread);
}

HOT bool size_agrees(size_t size, struct block block)
{
    return size == UNSIZED || size == block_size(block);
}

/* This validates again, which costs medium blocks less than its code would cost small ones. The
 * slow path looks at what the loader frees. */
static APART void release_medium(void *pointer, size_t size, const void *caller, enum entry entry,
                                 struct thread_data *thread)
{
    struct block block;
    bool released = false;
    if (LIKELY(!unloaded_caller_is_loader(caller) && busy_flag_try(thread))) {
        released = validate(thread, pointer, &block) && !is_small(block) &&
                   size_agrees(size, block) && keep_in_quarantine(thread, pointer, block, caller);
        busy_flag_release(thread);
    }
    if (!released) {
        slow_path_release(pointer, size, caller, entry, 0);
    }
}

void fast_path_release(void *pointer, size_t size, const void *caller, enum entry entry,
                       struct thread_data *thread)
{
    struct block block;
    bool released = false;
    if (LIKELY(busy_flag_try(thread))) {
        released = validate(thread, pointer, &block) && bin_can_take(thread, block) &&
                   size_agrees(size, block) && keep_in_bin(thread, pointer, block, caller);
        busy_flag_release(thread);
    }
    if (UNLIKELY(!released)) {
        release_medium(pointer, size, caller, entry, thread);
    }
}

HOT void *restamp(struct thread_data *thread, void *pointer, struct block block, size_t size,
                  const void *caller)
{
    if (UNLIKELY(!host_restamp(process_key(), pointer, block, size, site_of_caller(caller),
                               !ONLY_THREAD))) {
        return NULL;
    }
    count_free(thread, block_size(block));
    count_allocation(thread, size);
    return pointer;
}

/* A block may grow by a few bytes many times, so that is fast where it needs no new page. */
static APART void *resize_large(void *pointer, size_t size, const void *caller,
                                struct thread_data *thread)
{
    size_t old_size = 0;
    bool extended = false;
    if (pagemap_find(pointer) == NULL && busy_flag_try(thread)) {
        extended = !slow_path_is_due(thread) && large_extend(pointer, size, caller, &old_size);
        if (extended) {
            count_free(thread, old_size);
            count_allocation(thread, size);
        }
        busy_flag_release(thread);
    }
    return extended ? pointer : slow_path_resize(pointer, size, caller);
}

static APART void *resize_small(void *pointer, size_t size, const void *caller,
                                struct thread_data *thread)
{
    struct block block;
    void *result = NULL;
    bool settled = true;
    if (LIKELY(busy_flag_try(thread))) {
        const bool suits = LIKELY(validate(thread, pointer, &block) && bin_can_take(thread, block));
        if (suits && granules_for(size) == block_granules(block)) {
            result = restamp(thread, pointer, block, size, caller);
        } else if (suits && (result = take_small(thread, size, caller)) != NULL) {
            memcpy(result, pointer, smaller(size, block_size(block)));
            settled = keep_in_bin(thread, pointer, block, caller);
        }
        busy_flag_release(thread);
    }
    if (UNLIKELY(!settled)) {
        /* Another thread has freed it meanwhile, which this reports. */
        slow_path_release(pointer, PICKET_SIZE_UNKNOWN, caller, BY_REALLOC, 0);
    }
    return LIKELY(result != NULL) ? result : slow_path_resize(pointer, size, caller);
}

void *fast_path_resize(void *pointer, size_t size, const void *caller, struct thread_data *thread)
{
    return size > SMALL_MAX ? resize_large(pointer, size, caller, thread)
                            : resize_small(pointer, size, caller, thread);
}

/* It writes nothing, so it needs no busy flag. */
size_t fast_path_measure(const void *pointer)
{
    struct block block;
    return host_validate(process_key(), pagemap_find(pointer), pointer, &block)
               ? block_size(block)
               : PICKET_SIZE_UNKNOWN;
}
