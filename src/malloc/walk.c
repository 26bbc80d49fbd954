/* picket_process_walk. The blocks are listed first and visited afterwards, so that the visitor is
 * free to print, and other threads wait only for the listing. */
#include "debug/list.h"
#include "malloc/audit.h"
#include "malloc/lifecycle.h"
#include "malloc/margins.h"
#include "malloc/threads.h"

struct listing {
    struct list blocks;
    bool sound;
    picket_fault first;
};

static bool list_block(const picket_block *block, void *context)
{
    struct listing *listing = context;
    list_add(&listing->blocks, block);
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

static void list_arena(struct listing *listing, struct arena *arena)
{
    picket_fault fault;
    if (!lock_acquire_or_give_up(&arena->lock)) {
        listing->blocks.incomplete = true;
        return;
    }
    for (const struct pool *pool = arena->pools; pool != NULL; pool = pool->next) {
        if (!picket_heap_walk(pool->heap, list_block, listing, &fault)) {
            note_fault(listing, &fault);
        }
    }
    lock_release(&arena->lock);
}

static void list_record(struct listing *listing, const struct record *record)
{
    picket_block block = {record->payload, record->size, record->range.length, PICKET_BLOCK_LIVE,
                          record->site};
    picket_fault fault;
    if (record->is_freed) {
        block.state = PICKET_BLOCK_QUARANTINED;
    } else if (!margins_are_intact(record, &fault)) {
        block.state = PICKET_BLOCK_DAMAGED;
        note_fault(listing, &fault);
    }
    (void)list_block(&block, listing);
}

static void list_all(struct listing *listing)
{
    if (!threads_pause(AUDIT_PATIENCE_MILLISECONDS)) {
        listing->blocks.incomplete = true;
        return;
    }
    for (size_t i = 0; i < ARENA_COUNT; i++) {
        list_arena(listing, &arenas[i]);
    }
    for (const struct record *record = ledger_next(NULL); record != NULL;
         record = ledger_next(record)) {
        list_record(listing, record);
    }
    threads_resume();
}

EXPORTED bool picket_process_walk(picket_visitor *visit, void *context, picket_fault *first)
{
    struct listing listing = {LIST_OF(picket_block), true, {.operation = PICKET_OP_WALK}};
    lifecycle_ensure_started();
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
