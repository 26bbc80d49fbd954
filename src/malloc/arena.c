#include "malloc/arena.h"

#include "core/block.h"
#include "core/operations.h"
#include "malloc/options.h"
#include "platform/system.h"

/* Each pool is as large as all before it together, within these bounds. */
#define FIRST_POOL_SIZE (4 * MIB)
#define POOL_SIZE_MAX   (256 * MIB)

/* A program may never call again after a mass free, so a surplus this large cannot wait. */
#define SURPLUS_ALWAYS_KEPT (32 * MIB)
#define SURPLUS_PER_USED    3

/* Less than this is not worth a pass over the holes. */
#define TRIM_STEP (256 * KIB)

/* A growing arena asks for pages ahead, in proportion to its size, unless its blocks are so long
 * that the program may never touch them. */
#define PREPARED_SHARE     32
#define PREPARED_MIN       (32 * KIB)
#define PREPARED_MAX       (256 * KIB)
#define PREPARED_BLOCK_MAX (16 * KIB)

/* Of each size. */
#define RETURNED_BYTES_MAX (64 * KIB)

struct arena arenas[ARENA_COUNT];

/* Whoever holds the spare's lock may be the very call that this one interrupted. */
static bool enter(struct arena *arena)
{
    if (UNLIKELY(arena == SPARE_ARENA)) {
        return lock_acquire_or_give_up(&arena->lock);
    }
    lock_acquire(&arena->lock);
    return true;
}

static bool is_near_high(const struct arena *arena)
{
    return arena->occupied >= arena->high - arena->high / 8;
}

/* Call after any operation on a pool's heap, with what its tally said before. */
static void account(const struct pool *pool, size_t occupied_before)
{
    struct arena *arena = pool->arena;
    arena->occupied += pool->heap->tally.occupied - occupied_before;
    arena->high = arena->occupied > arena->high ? arena->occupied : arena->high;
    arena->low_since = is_near_high(arena) ? 0 : arena->low_since;
}

static size_t trim(struct arena *arena)
{
    size_t released = 0;
    for (const struct pool *pool = arena->pools; pool != NULL; pool = pool->next) {
        released += pool->heap->broken == 0 ? pk_pages_release(pool->region, system_discard) : 0;
    }
    arena->high = arena->occupied;
    arena->low_since = 0;
    return released;
}

static bool surplus_cannot_wait(const struct arena *arena)
{
    const size_t drop = arena->high - arena->occupied;
    if (drop < TRIM_STEP || drop < arena->occupied / 2) {
        return false;
    }
    uint64_t resident = 0;
    for (const struct pool *pool = arena->pools; pool != NULL; pool = pool->next) {
        resident += pool_resident(pool);
    }
    return process_options.release_delay == 0 ||
           resident > SURPLUS_ALWAYS_KEPT + (SURPLUS_PER_USED + 1) * (uint64_t)arena->occupied;
}

static void leave_after_freeing(struct arena *arena)
{
    if (arena->low_since == 0 && !is_near_high(arena)) {
        arena->low_since = system_milliseconds();
    }
    if (UNLIKELY(surplus_cannot_wait(arena))) {
        (void)trim(arena);
    }
    lock_release(&arena->lock);
}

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
        account(pool, before);
        prepare_ahead(pool, span, need);
    }
    return span;
}

void *arena_allocate(struct arena *arena, const struct request *request, picket_owner site,
                     bool may_grow)
{
    if (!enter(arena)) {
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
        account(pool, before);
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

bool arena_admit(struct region *region, const void *pointer, struct block *block)
{
    const struct pool *pool = pool_of(region);
    if (!enter(pool->arena)) {
        return false;
    }
    control_begin(pool->heap, PICKET_OP_FREE, pointer);
    const bool admitted = gate_admit(pool->heap, pointer, block);
    control_begin(pool->heap, PICKET_OP_MALLOC, NULL);
    lock_release(&pool->arena->lock);
    return admitted;
}

/* How much of a hole must go for a run of damage to be reported once. */
static granule damaged_front(struct span hole, ptrdiff_t offset)
{
    const size_t poisoned = poisoned_bytes(&hole, hole.count);
    size_t end = (size_t)offset / GRANULE * GRANULE + GRANULE;
    while (end + HEADER_SIZE <= poisoned &&
           pages_find_damage(hole.region, span_payload(hole) + end, HEADER_SIZE) != HEADER_SIZE) {
        end += GRANULE;
    }
    return (granule)(end / GRANULE);
}

static void meet_fault(picket_heap *heap, struct region *region, const picket_fault *fault)
{
    if (fault->part != PICKET_PART_NONE) {
        pk_recover_index(heap, fault->part, fault->block);
        return;
    }
    const granule first = granule_of(region, fault->block);
    if (is_hole(region, first)) {
        const struct span hole = hole_at(region, first);
        (void)hole_vet(heap, hole, fault->offset < 0 ? 0 : damaged_front(hole, fault->offset));
    } else if (fault->kind == PICKET_FAULT_WRITE_AFTER_FREE) {
        (void)pk_recover_waiting(heap, (struct quarantine_slot){payload_at(region, first), 0});
    } else {
        (void)pk_recover_pointer(heap, fault->block);
    }
}

bool arena_set_aside(const struct pool *pool, const picket_fault *fault)
{
    if (!enter(pool->arena)) {
        return false;
    }
    const size_t before = pool->heap->tally.occupied;
    const uint32_t repairs = pool->heap->repairs;
    meet_fault(pool->heap, pool->region, fault);
    account(pool, before);
    lock_release(&pool->arena->lock);
    return pool->heap->repairs != repairs;
}

bool arena_resize_in_place(struct region *region, const struct request *request, picket_owner site)
{
    const struct pool *pool = pool_of(region);
    if (!enter(pool->arena)) {
        return false;
    }
    const size_t before = pool->heap->tally.occupied;
    pool->heap->call.owner = site;
    const bool resized = ON_PATH(pk_resize_in_place, pool->heap, request->pointer, request->size);
    account(pool, before);
    leave_after_freeing(pool->arena);
    return resized;
}

static bool keep_for_rings(struct arena *arena, struct queued freed)
{
    struct queue *returned = &arena->returned[freed.count - 1];
    return returned->bytes < RETURNED_BYTES_MAX && queue_push(returned, freed);
}

static void merge(const struct pool *pool, struct queued freed)
{
    const struct quarantine_slot slot = {freed.block, freed.freed_by};
    picket_heap *heap = pool->heap;
    const size_t before = heap->tally.occupied;
    const size_t released = heap->broken == 0 ? ON_PATH(pk_release_waiting, heap, slot) : 0;
    heap->tally.occupied -= released;
    pool->arena->occupied += heap->tally.occupied - before;
}

void batch_add(struct batch *batch, struct queued freed)
{
    const struct region *region = pagemap_find(freed.block);
    if (UNLIKELY(region == NULL)) {
        return; /* the slot was written over, which the verifier's totals will show */
    }
    struct arena *arena = pool_of(region)->arena;
    if (arena != batch->locked) {
        batch_end(batch);
        if (!enter(arena)) {
            return;
        }
        batch->locked = arena;
    }
    const bool is_foreign = batch->sender != NULL && batch->sender != arena && arena != SPARE_ARENA;
    if (!is_foreign || !keep_for_rings(arena, freed)) {
        merge(pool_of(region), freed);
    }
}

void batch_end(struct batch *batch)
{
    if (batch->locked != NULL) {
        leave_after_freeing(batch->locked);
        batch->locked = NULL;
    }
}

size_t arena_trim(struct arena *arena)
{
    if (!enter(arena)) {
        return 0;
    }
    const size_t released = trim(arena);
    lock_release(&arena->lock);
    return released;
}

static void settle(struct arena *arena)
{
    for (size_t i = 0; i < RING_GRANULES_MAX && arena->pools != NULL; i++) {
        while (arena->returned[i].count != 0) {
            const struct queued freed = queue_pop(&arena->returned[i]);
            merge(pool_of(pagemap_find(freed.block)), freed);
        }
    }
}

void arena_settle(struct arena *arena)
{
    lock_acquire(&arena->lock);
    settle(arena);
    leave_after_freeing(arena);
}

void arena_tidy(struct arena *arena, uint64_t now)
{
    if (!lock_try(&arena->lock)) {
        return;
    }
    settle(arena);
    if (arena->low_since != 0 && now >= arena->low_since + process_options.release_delay &&
        arena->high - arena->occupied >= TRIM_STEP) {
        (void)trim(arena);
    }
    leave_after_freeing(arena);
}
