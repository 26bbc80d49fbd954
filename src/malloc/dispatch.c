/* Allocating, freeing and resizing, for blocks of every size. */
#include "malloc/dispatch.h"

#include "malloc/arena/remote_free.h"
#include "malloc/creep.h"
#include "malloc/guard_policy.h"
#include "malloc/large/resize.h"

/* Junk goes only this far, which keeps huge blocks cheap. */
#define JUNK_MAX MIB

static bool is_large(const struct request *request)
{
    return large_suits(request->size + request->alignment);
}

/* A creeping block needs room to grow, which it would not have against a guard. */
static void *allocate_own_pages(const struct call_context *call, bool creeps)
{
    const enum placement placement =
        creeps ? WITH_ROOM_BEHIND : guard_policy_choose(call->thread, call->request, call->site);
    void *block = NULL;
    if (UNLIKELY(placement != WITH_ROOM_BEHIND)) {
        if (arena_total_mapped() == 0) { /* for when the program has used up its mappings */
            arena_prepare(call->thread->cache.arena);
        }
        block = large_allocate_guarded(call->request, call->site, placement);
    }
    if (block == NULL &&
        (is_large(call->request) || (creeps && call->request->size >= CREEP_OWN_MAPPING_MIN))) {
        block = large_allocate(call->request, call->site);
    }
    return block;
}

/* When the system has no more memory to give, any arena's holes will do, for any size. */
static void *allocate_pooled(const struct call_context *call)
{
    const struct request *request = call->request;
    struct thread_cache *cache = &call->thread->cache;
    void *block = NULL;
    if (request->size <= SMALL_MAX && request->alignment <= GRANULE) {
        block = thread_cache_allocate_small(cache, request->size, call->site);
    } else if (!is_large(request)) {
        block = thread_cache_reuse(cache, request, call->site);
        block = block != NULL ? block : arena_allocate(cache->arena, request, call->site, true);
    }
    for (struct arena *arena = arenas; UNLIKELY(block == NULL) && arena != SPARE_ARENA; arena++) {
        block = arena_allocate(arena, request, call->site, false);
    }
    return block;
}

static void *allocate(const struct call_context *call, bool creeps)
{
    void *block = allocate_own_pages(call, creeps);
    if (block == NULL) {
        block = allocate_pooled(call);
        if (block != NULL && call->request->operation == PICKET_OP_CALLOC) {
            memset(block, 0, call->request->size);
        }
    }
    if (block != NULL) {
        count_allocation(call->thread, call->request->size);
    }
    return block;
}

static void *with_junk(uint8_t *block, size_t from, size_t size)
{
    if (UNLIKELY(process_options()->mode != MODE_HARDENED) && block != NULL && from < size) {
        memset(block + from, JUNK_BYTE, smaller(size - from, JUNK_MAX));
    }
    return block;
}

void *dispatch_allocate(const struct call_context *call)
{
    LOCK_ASSERT(lock_held_at(RANK_BUSY_FLAG) == call->thread);
    const size_t size = call->request->size;
    return with_junk(allocate(call, false), call->request->operation == PICKET_OP_CALLOC ? size : 0,
                     size);
}

bool dispatch_validate(const void *pointer, struct owned_block *owned)
{
    struct region *region = pagemap_find(pointer);
    owned->pool = region != NULL ? pool_of(region) : NULL;
    if (region == NULL) {
        return large_validate(pointer, &owned->size, &owned->site);
    }
    if (UNLIKELY(!host_validate(process_key(), region, pointer, &owned->pooled)) &&
        !arena_diagnose(owned->pool, pointer, &owned->pooled)) {
        return false;
    }
    owned->size = block_size(owned->pooled);
    owned->site = block_owner(owned->pooled);
    return true;
}

/* False if another thread has changed the block since it was validated. */
static bool release_pooled(const struct call_context *call, const struct owned_block *owned)
{
    const struct block block = owned->pooled;
    uint8_t *payload = call->request->pointer;
    if (UNLIKELY(!block_is_live(block))) {
        return host_retire(process_key(), payload, block, !ONLY_THREAD);
    }
    arena_note_freeing(payload, block);
    if (UNLIKELY(!host_quarantine(process_key(), payload, block, !ONLY_THREAD))) {
        return false;
    }
    const struct freed_block freed = {payload, call->site, block_granules(block)};
    /* A trace knows the blocks of reentrant calls by their arena, so no other call may get one. */
    if (UNLIKELY(read_only.records) && owned->pool->arena == SPARE_ARENA) {
        batch_merge_one(freed);
    } else {
        thread_cache_keep(&call->thread->cache, freed);
    }
    return true;
}

void dispatch_release(const struct call_context *call, struct owned_block *owned)
{
    LOCK_ASSERT(lock_held_at(RANK_BUSY_FLAG) == call->thread);
    while (owned->pool != NULL && UNLIKELY(!release_pooled(call, owned))) {
        if (!dispatch_validate(call->request->pointer, owned)) {
            return;
        }
    }
    if (owned->pool != NULL || large_release(call->request, call->site)) {
        count_free(call->thread, owned->size);
    }
}

/* Small blocks move, which needs no lock, unless they already have the right extent. */
static bool resize_pooled(const struct call_context *call, const struct owned_block *owned,
                          enum resizing how)
{
    const struct request *request = call->request;
    if (how == IN_PLACE) {
        return arena_resize(owned->pool, request, call->site, !ONLY_THREAD);
    }
    if (how == BY_MOVING || !block_is_live(owned->pooled)) {
        return false;
    }
    if (granules_for(request->size) != block_granules(owned->pooled)) {
        return request->size > SMALL_MAX && !is_large(request) &&
               arena_resize(owned->pool, request, call->site, !ONLY_THREAD);
    }
    return host_restamp(process_key(), request->pointer, owned->pooled, request->size, call->site,
                        !ONLY_THREAD);
}

static void *resize_without_copying(const struct call_context *call,
                                    const struct owned_block *owned, enum resizing how)
{
    void *block = NULL;
    if (owned->pool != NULL) {
        block = resize_pooled(call, owned, how) ? call->request->pointer : NULL;
    } else if (how == IN_PLACE || is_large(call->request) ||
               (how == AS_SUITS && creep_is_small_step(owned->size, call->request->size))) {
        block = large_resize(call->request, call->site, how);
    }
    if (block != NULL) {
        count_free(call->thread, owned->size);
        count_allocation(call->thread, call->request->size);
    }
    return block;
}

static bool may_copy(const struct call_context *call, const struct owned_block *owned)
{
    return creep_allows_copy(call->thread, owned->site, owned->size, call->request->size);
}

/* Outside hardened mode a block moves if it may, so that pointers to the old one show. Shrinking
 * stays in place as a last resort, since programs assume that it cannot fail. */
void *dispatch_resize(const struct call_context *call, struct owned_block *owned)
{
    const struct request *request = call->request;
    const size_t kept = smaller(owned->size, request->size);
    const bool is_hardened = process_options()->mode == MODE_HARDENED;
    const bool must_move = !is_hardened && may_copy(call, owned);
    void *block = resize_without_copying(call, owned, must_move ? BY_MOVING : AS_SUITS);
    if (block == NULL) {
        const bool creeps = is_hardened ? !may_copy(call, owned) : !must_move;
        block = allocate(call, creeps);
        if (block != NULL) {
            memcpy(block, request->pointer, kept);
            dispatch_release(call, owned);
        }
    }
    if (UNLIKELY(block == NULL) && kept == request->size) {
        block = resize_without_copying(call, owned, IN_PLACE);
    }
    return with_junk(block, kept, request->size);
}
