/* picket_process_walk. The blocks are listed first and visited afterwards, so that the visitor is
 * free to print, and other threads wait only for the listing. */
#include "malloc/audit.h"
#include "malloc/lifecycle.h"
#include "malloc/margins.h"
#include "malloc/threads.h"

#define FIRST_CAPACITY 4096

struct listing {
    picket_block *blocks;
    size_t count, capacity;
    bool complete, sound;
    picket_fault first;
};

static bool grow(struct listing *listing)
{
    const size_t capacity = listing->capacity != 0 ? 2 * listing->capacity : FIRST_CAPACITY;
    picket_block *blocks = system_map(capacity * sizeof *blocks);
    if (blocks == NULL) {
        return false;
    }
    if (listing->count != 0) {
        memcpy(blocks, listing->blocks, listing->count * sizeof *blocks);
    }
    system_unmap(listing->blocks, listing->capacity * sizeof *blocks);
    listing->blocks = blocks;
    listing->capacity = capacity;
    return true;
}

static bool list_block(const picket_block *block, void *context)
{
    struct listing *listing = context;
    listing->complete = listing->complete && (listing->count < listing->capacity || grow(listing));
    if (listing->complete) {
        listing->blocks[listing->count++] = *block;
    }
    return listing->complete;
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
        listing->complete = false;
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
    listing->complete = threads_pause(AUDIT_PATIENCE_MILLISECONDS);
    if (!listing->complete) {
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
    struct listing listing = {.sound = true, .first = {.operation = PICKET_OP_WALK}};
    lifecycle_ensure_started();
    list_all(&listing);
    for (size_t i = 0; listing.complete && i < listing.count; i++) {
        if (!visit(&listing.blocks[i], context)) {
            break;
        }
    }
    system_unmap(listing.blocks, listing.capacity * sizeof *listing.blocks);
    if (first != NULL) {
        *first = listing.first;
    }
    return listing.complete && listing.sound;
}
