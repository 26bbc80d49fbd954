#include "malloc/arena.h"

#include "core/block.h"
#include "core/operations.h"
#include "malloc/options.h"
#include "malloc/returns.h"

/* Each pool is as large as all before it together, within these bounds. The first is small enough
 * that a small program can still mlockall under the usual limit of 8 MiB. */
#define FIRST_POOL_SIZE (4 * MIB)
#define POOL_SIZE_MAX   (256 * MIB)

/* A growing arena asks for pages ahead, in proportion to its size, unless its blocks are so long
 * that the program may never touch them. */
#define PREPARED_SHARE     32
#define PREPARED_MIN       (32 * KIB)
#define PREPARED_MAX       (256 * KIB)
#define PREPARED_BLOCK_MAX (16 * KIB)

struct arena arenas[ARENA_COUNT];

/* Under a limit on addresses, smaller pools may still fit. */
static struct pool *grow(struct arena *arena, granule need)
{
    const size_t least = pool_size_for(need);
    size_t size = arena->mapped < FIRST_POOL_SIZE ? FIRST_POOL_SIZE : arena->mapped;
    size = size < POOL_SIZE_MAX ? size : POOL_SIZE_MAX;
    struct pool *pool = NULL;
    do {
        size = size > least ? size : least;
        pool = pool_make(arena, size);
        size = size > least ? round_up(size / 2, PAGEMAP_UNIT) : 0;
    } while (pool == NULL && size != 0);
    arena->mapped += pool != NULL ? pool->size : 0;
    return pool;
}

static struct pool *pool_with_room(struct arena *arena, granule need, bool may_grow)
{
    struct pool **link = &arena->pools;
    for (; *link != NULL; link = &(*link)->next) {
        struct region *region = (*link)->region;
        if ((region->largest >= need || top_hole(region).count >= need) &&
            (*link)->heap->broken == 0) {
            return *link;
        }
    }
    if (may_grow && need != GRANULES_TOO_MANY) {
        *link = grow(arena, need);
    }
    return *link;
}

static void prepare_ahead(struct pool *pool, struct span taken, granule need)
{
    const size_t window = pool->arena->occupied / PREPARED_SHARE;
    if (span_end(taken) == pool->region->fresh && window >= PREPARED_MIN &&
        need <= PREPARED_BLOCK_MAX / GRANULE) {
        pool_prepare(pool, window < PREPARED_MAX ? window : PREPARED_MAX);
    }
}

/* A claim from a pool with room fails only when it meets damage, which it then sets aside. */
static struct span claim(struct arena *arena, const struct request *request, bool may_grow)
{
    const size_t widest_gap = request->alignment > GRANULE ? request->alignment - GRANULE : 0;
    const granule need = granules_for(request->size);
    const granule search =
        need == GRANULES_TOO_MANY ? need : granules_for(request->size + widest_gap);
    struct span span = {0};
    struct pool *pool = NULL;
    while (span.count == 0 && (pool = pool_with_room(arena, search, may_grow)) != NULL) {
        const size_t before = pool->heap->tally.occupied;
        span = widest_gap == 0 ? ON_PATH(pk_claim, pool->heap, need)
                               : ON_PATH(pk_claim_aligned, pool->heap, need, request->alignment);
        arena_account(pool, before);
        prepare_ahead(pool, span, need);
    }
    return span;
}

void *arena_allocate(struct arena *arena, const struct request *request, picket_owner site,
                     bool may_grow)
{
    if (!arena_enter(arena)) {
        return NULL;
    }
    const struct span span = claim(arena, request, may_grow);
    if (span.count != 0) {
        block_stamp(process_key, span, request->size, site);
    }
    lock_release(&arena->lock);
    return span.count != 0 ? span_payload(span) : NULL;
}

/* Returns how many blocks it made. A hole is poison already, except where it was never used. */
static granule divide_run(struct span run, granule need, granule fresh)
{
    granule blocks = 0;
    if (span_end(run) > fresh) {
        poison_fill(span_payload(run), span_capacity(run));
    }
    for (granule first = run.first; first != span_end(run); first += need) {
        header_store(process_key, payload_at(run.region, first), header_of(STATE_WAITING, 0, 0));
        if (blocks++ != 0) {
            flip_start(run.region, first);
        }
    }
    return blocks;
}

/* Neighbouring blocks make one run. Returns how many runs it stored. */
static size_t take_runs(struct arena *arena, granule need, granule blocks, struct span *runs)
{
    size_t count = 0;
    struct pool *pool = NULL;
    while (blocks != 0 && (pool = pool_with_room(arena, need, count == 0)) != NULL) {
        const size_t before = pool->heap->tally.occupied;
        const granule fresh = pool->region->fresh;
        const struct span run = ON_PATH(pk_claim_run, pool->heap, need, blocks);
        arena_account(pool, before);
        prepare_ahead(pool, run, need);
        if (run.count != 0) {
            blocks -= divide_run(run, need, fresh);
            runs[count++] = run;
        }
    }
    return count;
}

void arena_refill(struct arena *arena, struct ring *ring, granule need, granule blocks)
{
    struct queue *returned = &arena->returned[need - 1];
    struct span runs[RING_SLOTS / 2];
    lock_acquire(&arena->lock);
    size_t taken = returned->count == 0 ? take_runs(arena, need, blocks, runs) : 0;
    for (; returned->count != 0 && blocks != 0; blocks--) {
        const struct queued freed = queue_pop(returned);
        ring_push_ready(ring, freed.block, freed.freed_by);
    }
    lock_release(&arena->lock);

    /* The last is pushed first, so that they are served by rising address. */
    while (taken-- > 0) {
        for (granule end = span_end(runs[taken]); end != runs[taken].first; end -= need) {
            ring_push_ready(ring, payload_at(runs[taken].region, end - need), 0);
        }
    }
}

bool arena_resize_in_place(struct region *region, const struct request *request, picket_owner site)
{
    const struct pool *pool = pool_of(region);
    if (!arena_enter(pool->arena)) {
        return false;
    }
    const size_t before = pool->heap->tally.occupied;
    pool->heap->call.owner = site;
    const bool resized = ON_PATH(pk_resize_in_place, pool->heap, request->pointer, request->size);
    arena_account(pool, before);
    arena_leave_after_freeing(pool->arena);
    return resized;
}
