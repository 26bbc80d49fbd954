/* Walking the pools and the large table. */
#include "malloc/inspect/census.h"

#include "malloc/base/site.h"
#include "malloc/large/table.h"
#include "malloc/thread/stop_world.h"

struct census {
    struct reach *reach;
    const char *obstacle;
};

/* A damaged block is no leak, but its owner may go on using what it points to. */
static void add(struct reach *reach, const void *start, size_t size, picket_owner site,
                bool is_damaged)
{
    reach_add_block(reach, (struct reach_block){.start = (uintptr_t)start,
                                                .size = size,
                                                .site = site_without_thread(site),
                                                .reached = is_damaged || site_is_exempt(site)});
}

static bool add_pooled(const picket_block *block, void *reach)
{
    if (block->state != PICKET_BLOCK_FREE && block->state != PICKET_BLOCK_QUARANTINED) {
        add(reach, block->address, block->size, block->owner, block->state != PICKET_BLOCK_LIVE);
    }
    return true;
}

/* A broken pool's blocks are no longer known. */
static void add_pool(struct pool *pool, void *context)
{
    struct census *census = context;
    if (host_is_broken(pool->heap)) {
        census->obstacle = "the heap's index is damaged";
    } else {
        (void)picket_heap_walk(pool->heap, add_pooled, census->reach, NULL);
    }
}

const char *census_take(struct reach *reach)
{
    struct census census = {reach, NULL};
    if (!arena_visit_pools(add_pool, &census)) {
        return OBSTACLE_BUSY;
    }
    for (const struct large_block *block = large_table_next(NULL); block != NULL;
         block = large_table_next(block)) {
        reach_hide(reach, block->mapping.start, block->mapping.length);
        if (!block->is_freed) {
            add(reach, block->payload, block->size, block->site, false);
        }
    }
    return reach->blocks.incomplete ? OBSTACLE_MEMORY : census.obstacle;
}

const char *census_stop_and_take(struct reach *reach)
{
    if (!stop_world_to_inspect()) {
        return OBSTACLE_BUSY;
    }
    const char *obstacle = census_take(reach);
    stop_world_end();
    return obstacle;
}
