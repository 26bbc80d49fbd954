/* Locking and accounting, growing by pools, and choosing the pool for a request. */
#include "malloc/arena/arena.h"

#include "platform/linux/system.h"

/* Each pool is as large as all before it together, within these bounds. The first is small enough
 * that a small program can still mlockall under the usual limit of 8 MiB. */
#define FIRST_POOL_SIZE (4 * MIB)
#define POOL_SIZE_MAX   (256 * MIB)

/* A growing arena asks for pages ahead, in proportion to its size, unless its blocks are so long
 * that the program may never touch them. */
#define PREFAULT_SHARE     32
#define PREFAULT_MIN       (32 * KIB)
#define PREFAULT_MAX       (256 * KIB)
#define PREFAULT_BLOCK_MAX (16 * KIB)

struct arena arenas[ARENA_COUNT];
static size_t total_mapped;
static uint64_t spare_holders_mask;
static bool gave_up_on_spare;

size_t arena_total_mapped(void)
{
    return ATOMIC_LOAD(&total_mapped, RELAXED);
}

/* The one place where `occupied` changes. */
static void account(struct arena *arena)
{
    struct pool *pool = arena->changed;
    if (pool != NULL) {
        arena->occupied += host_occupied(pool->heap) - pool->accounted;
        pool->accounted = host_occupied(pool->heap);
    }
}

picket_heap *arena_heap(struct pool *pool)
{
    ARENA_ASSERT_LOCKED(pool->arena);
    if (pool->arena->changed != pool) {
        account(pool->arena);
        pool->arena->changed = pool;
    }
    return pool->heap;
}

/* Signals wait while it is held, so that their handlers can always have it. */
static bool lock_spare(void)
{
    const uint64_t mask = system_block_signals();
    if (!lock_acquire_or_give_up(&SPARE_ARENA->lock, RANK_SPARE_ARENA)) {
        ATOMIC_STORE(&gave_up_on_spare, true, SEQ_CST);
        system_restore_signals(mask);
        return false;
    }
    spare_holders_mask = mask;
    return true;
}

bool arena_lock_has_failed(void)
{
    return ATOMIC_LOAD(&gave_up_on_spare, SEQ_CST);
}

static void unlock_spare(void)
{
    const uint64_t mask = spare_holders_mask;
    lock_release(&SPARE_ARENA->lock);
    system_restore_signals(mask);
}

bool arena_lock(struct arena *arena)
{
    if (UNLIKELY(arena == SPARE_ARENA)) {
        return lock_spare();
    }
    LOCK_ASSERT(lock_held_at(RANK_BUSY_FLAG) != NULL || lock_held_at(RANK_STOPPED_WORLD) != NULL);
    lock_acquire(&arena->lock, RANK_ARENA);
    return true;
}

void arena_unlock(struct arena *arena)
{
    ARENA_ASSERT_LOCKED(arena);
    account(arena);
    purge_review(&arena->purge, arena->pools, arena->occupied);
    if (UNLIKELY(arena == SPARE_ARENA)) {
        unlock_spare();
    } else {
        lock_release(&arena->lock);
    }
}

bool arena_abandon_if_locked(struct arena *arena)
{
    if (arena->lock.state == LOCK_OPEN) {
        return false;
    }
    for (struct pool *pool = arena->pools; pool != NULL; pool = pool->next) {
        host_abandon(pool->heap);
    }
    *arena = (struct arena){0};
    return true;
}

/* Under a limit on addresses, smaller pools may still fit. */
static struct pool *grow(struct arena *arena, granule need)
{
    const size_t least = pool_size_for(need);
    size_t size = smaller(larger(arena->mapped, FIRST_POOL_SIZE), POOL_SIZE_MAX);
    struct pool *pool = NULL;
    do {
        size = larger(size, least);
        pool = pool_create(arena, size);
        size = size > least ? round_up(size / 2, PAGEMAP_UNIT) : 0;
    } while (pool == NULL && size != 0);
    if (pool != NULL) {
        arena->mapped += pool->size;
        ATOMIC_ADD(&total_mapped, pool->size);
    }
    return pool;
}

static struct pool *pool_with_room(struct arena *arena, granule need, bool may_grow)
{
    ARENA_ASSERT_LOCKED(arena);
    struct pool **link = &arena->pools;
    for (; *link != NULL; link = &(*link)->next) {
        if (host_has_room((*link)->heap, need)) {
            return *link;
        }
    }
    if (may_grow && need != GRANULES_TOO_MANY) {
        *link = grow(arena, need);
    }
    return *link;
}

/* `end` is where the blocks that were just taken end. */
static void prefault_ahead(struct pool *pool, const uint8_t *end, granule need)
{
    const size_t window = pool->arena->occupied / PREFAULT_SHARE;
    if (end == host_frontier(pool->heap) && window >= PREFAULT_MIN &&
        need <= PREFAULT_BLOCK_MAX / GRANULE) {
        pool_prefault(pool, smaller(window, PREFAULT_MAX));
    }
}

size_t arena_carve(struct arena *arena, granule need, granule blocks, struct block_run *runs)
{
    size_t count = 0;
    struct pool *pool = NULL;
    while (blocks != 0 && (pool = pool_with_room(arena, need, count == 0)) != NULL) {
        const struct block_run run = host_carve(arena_heap(pool), need, blocks);
        if (run.blocks != 0) {
            prefault_ahead(pool, run.first + (size_t)run.blocks * need * GRANULE, need);
            blocks -= run.blocks;
            runs[count++] = run;
        }
    }
    return count;
}

void arena_prepare(struct arena *arena)
{
    if (arena_lock(arena)) {
        (void)pool_with_room(arena, 1, arena->pools == NULL);
        arena_unlock(arena);
    }
}

static bool is_empty_and_sound(const struct pool *pool)
{
    picket_fault fault;
    return host_occupied(pool->heap) == 0 &&
           host_verify(pool->heap, &(picket_verify_cursor){0}, &(struct host_totals){0}, &fault);
}

void arena_unmap_empty_pools(struct arena *arena)
{
    LOCK_ASSERT_HELD(RANK_STOPPED_WORLD);
    if (arena->pools == NULL || !arena_lock(arena)) {
        return;
    }
    arena->changed = NULL;
    for (struct pool **link = &arena->pools->next; *link != NULL;) {
        struct pool *pool = *link;
        if (!is_empty_and_sound(pool)) {
            link = &pool->next;
            continue;
        }
        *link = pool->next;
        arena->mapped -= pool->size;
        ATOMIC_ADD(&total_mapped, -pool->size);
        pool_destroy(pool);
    }
    arena_unlock(arena);
}

/* A pool with room fails only when it meets damage, which it then retires. */
void *arena_allocate(struct arena *arena, const struct request *request, picket_owner site,
                     bool may_grow)
{
    const size_t widest_gap = excess_over(request->alignment, GRANULE);
    const granule need = granules_for(request->size);
    const granule search =
        need == GRANULES_TOO_MANY ? need : granules_for(request->size + widest_gap);
    uint8_t *block = NULL;
    struct pool *pool = NULL;
    if (!arena_lock(arena)) {
        return NULL;
    }
    while (block == NULL && (pool = pool_with_room(arena, search, may_grow)) != NULL) {
        block = host_allocate(arena_heap(pool), request->size, request->alignment, site);
    }
    if (block != NULL) {
        prefault_ahead(pool, block + (size_t)need * GRANULE, need);
        arena->served.blocks++;
        arena->served.bytes += request->size;
    }
    arena_unlock(arena);
    return block;
}

bool arena_resize(struct pool *pool, const struct request *request, picket_owner site, bool racing)
{
    if (!arena_lock(pool->arena)) {
        return false;
    }
    const bool resized =
        host_resize(arena_heap(pool), request->pointer, request->size, site, racing);
    arena_unlock(pool->arena);
    return resized;
}

bool arena_diagnose(struct pool *pool, const void *pointer, struct block *block)
{
    if (!arena_lock(pool->arena)) {
        return false;
    }
    const bool valid = host_diagnose(arena_heap(pool), pointer, block);
    arena_unlock(pool->arena);
    return valid;
}

bool arena_repair(struct pool *pool, const picket_fault *fault)
{
    if (!arena_lock(pool->arena)) {
        return false;
    }
    const bool repaired = host_repair(arena_heap(pool), fault);
    arena_unlock(pool->arena);
    return repaired;
}

bool arena_visit_pools(void (*visit)(struct pool *pool, void *context), void *context)
{
    bool complete = true;
    for (struct arena *arena = arenas; arena != arenas + ARENA_COUNT; arena++) {
        if (!arena_lock(arena)) {
            complete = false;
            continue;
        }
        for (struct pool *pool = arena->pools; pool != NULL; pool = pool->next) {
            visit(pool, context);
        }
        arena_unlock(arena);
    }
    return complete;
}
