/* Merging a batch of freed blocks, or queueing them as remote frees. */
#include "malloc/arena/remote_free.h"

#include "malloc/base/options.h"

/* Of each size. */
#define QUEUED_BYTES_MAX (64 * KIB)

static bool queue_remote_free(struct arena *arena, struct freed_block freed)
{
    struct queue *queue = &arena->remote_frees[freed.granules - 1];
    return queue->bytes < QUEUED_BYTES_MAX && queue_push(queue, freed);
}

static void end_run(struct batch *batch)
{
    if (batch->pool != NULL) {
        host_end_run(arena_heap(batch->pool), &batch->run);
        batch->pool = NULL;
    }
}

static void merge(struct batch *batch, struct pool *pool, struct freed_block freed)
{
    if (pool != batch->pool) {
        end_run(batch);
        batch->pool = pool;
    }
    host_merge(arena_heap(pool), &batch->run, freed.payload, freed.freed_by);
}

void batch_add(struct batch *batch, struct freed_block freed)
{
    const struct region *region = pagemap_find(freed.payload);
    if (UNLIKELY(region == NULL)) {
        return; /* the slot was written over, which the verifier's totals will show */
    }
    struct arena *arena = pool_of(region)->arena;
    if (arena != batch->locked) {
        batch_end(batch);
        if (!arena_lock(arena)) {
            return;
        }
        batch->locked = arena;
    }
    const bool is_remote = batch->sender != NULL && batch->sender != arena && arena != SPARE_ARENA;
    if (!is_remote || !queue_remote_free(arena, freed)) {
        merge(batch, pool_of(region), freed);
    }
}

void batch_end(struct batch *batch)
{
    if (batch->locked != NULL) {
        end_run(batch);
        arena_unlock(batch->locked);
        batch->locked = NULL;
    }
}

void batch_merge_one(struct freed_block freed)
{
    struct batch batch = {0};
    batch_add(&batch, freed);
    batch_end(&batch);
}

void remote_free_merge_all(struct arena *arena)
{
    struct batch batch = {.locked = arena};
    for (size_t i = 0; i < SMALL_GRANULES_MAX && arena->pools != NULL; i++) {
        while (arena->remote_frees[i].count != 0) {
            batch_add(&batch, queue_pop(&arena->remote_frees[i]));
        }
    }
    end_run(&batch);
}
