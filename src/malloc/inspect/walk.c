/* picket_process_walk. The blocks are listed first and visited afterwards, so that the visitor is
 * free to print, and other threads wait only for the listing. */
#include "debug/leaks/list.h"
#include "malloc/base/site.h"
#include "malloc/large/redzone.h"
#include "malloc/thread/stop_world.h"

#include <picket/malloc.h>

struct listing {
    struct list blocks;
    bool sound;
    picket_fault first;
};

static bool list_block(const picket_block *block, void *context)
{
    struct listing *listing = context;
    picket_block listed = *block;
    listed.owner = site_without_thread(block->owner);
    list_add(&listing->blocks, &listed);
    return !listing->blocks.incomplete;
}

static void note_fault(struct listing *listing, const picket_fault *fault)
{
    if (listing->sound) {
        listing->sound = false;
        listing->first = *fault;
        listing->first.operation = PICKET_OP_WALK;
    }
}

static void list_pool(struct pool *pool, void *listing)
{
    picket_fault fault;
    if (!picket_heap_walk(pool->heap, list_block, listing, &fault)) {
        note_fault(listing, &fault);
    }
}

static void list_large(struct listing *listing, const struct large_block *large)
{
    picket_block block = large_table_describe(large);
    picket_fault fault;
    if (!large->is_freed && !redzone_is_intact(large, &fault)) {
        block.state = PICKET_BLOCK_DAMAGED;
        note_fault(listing, &fault);
    }
    (void)list_block(&block, listing);
}

static void list_all(struct listing *listing)
{
    if (!stop_world_to_inspect()) {
        listing->blocks.incomplete = true;
        return;
    }
    if (!arena_visit_pools(list_pool, listing)) {
        listing->blocks.incomplete = true;
    }
    for (const struct large_block *large = large_table_next(NULL); large != NULL;
         large = large_table_next(large)) {
        list_large(listing, large);
    }
    stop_world_end();
}

EXPORTED bool picket_process_walk(picket_visitor *visit, void *context, picket_fault *first)
{
    struct listing listing = {LIST_OF(picket_block), true, {.operation = PICKET_OP_WALK}};
    list_all(&listing);
    const bool complete = !listing.blocks.incomplete;
    const picket_block *blocks = listing.blocks.items;
    for (size_t i = 0; complete && i < listing.blocks.count; i++) {
        if (!visit(&blocks[i], context)) {
            break;
        }
    }
    list_release(&listing.blocks);
    if (first != NULL) {
        *first = listing.first;
    }
    return complete && listing.sound;
}
