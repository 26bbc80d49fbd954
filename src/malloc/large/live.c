/* Opening, claiming and closing blocks, and counting the live ones. */
#include "malloc/large/live.h"

#include "malloc/base/site.h"
#include "malloc/large/kept_pages.h"
#include "malloc/large/quarantine.h"
#include "malloc/large/redzone.h"

/* With more live blocks than this, the gaps between them could use up the process's VMAs. */
#define CROWDED_BLOCKS 16384

/* A longer guarded block would have pages of its own anyway, so it takes none of guard_memory. */
#define COUNTED_MAX (128 * KIB)

static struct large_totals totals;

/* Written under the lock, and read without. */
static struct guard_usage guards;

struct guard_usage live_guard_usage(void)
{
    return (struct guard_usage){ATOMIC_LOAD(&guards.blocks, RELAXED),
                                ATOMIC_LOAD(&guards.bytes, RELAXED)};
}

struct large_totals live_totals(void)
{
    LARGE_ASSERT_LOCKED();
    return totals;
}

/* `sign` is 1 for a block that begins to be live, and -1 for one that stops. */
static void account(const struct large_block *block, int sign)
{
    totals.blocks += (size_t)sign;
    totals.bytes += (size_t)sign * block->size;
    totals.mapped += (size_t)sign * block->mapping.length;
    if (block->is_guarded) {
        const size_t bytes = block->mapping.length <= COUNTED_MAX ? block->mapping.length : 0;
        ATOMIC_STORE(&guards.blocks, guards.blocks + (size_t)sign, RELAXED);
        ATOMIC_STORE(&guards.bytes, guards.bytes + (size_t)sign * bytes, RELAXED);
    }
}

/* Sampled blocks are few, so they can afford whole stacks in any mode. */
static struct origin origin_of(const struct large_block *block, const struct request *request,
                               picket_owner site)
{
    struct origin origin = site_stack(site);
    if (block->is_guarded && process_options()->mode == MODE_HARDENED) {
        origin.stack = stack_capture(request->caller);
    }
    origin.return_address = (uintptr_t)request->caller;
    return origin;
}

void live_set_origin(struct large_block *block, const struct request *request, picket_owner site)
{
    block->site = site;
    block->allocated = origin_of(block, request, site);
}

struct large_block *live_map(struct layout layout)
{
    struct large_block *block = large_table_new();
    if (block != NULL && !(mapping_create(&block->mapping, layout) &&
                           large_table_reserve(block->mapping.start, layout.length))) {
        large_table_delete(block);
        return NULL;
    }
    return block;
}

/* Releases the lock. */
static void publish(struct large_block *block)
{
    const bool has_spare = block->mapping.spare != 0;
    block->is_claimed = false;
    account(block, 1);
    kept_pages_list_spare(block);
    large_unlock();
    if (has_spare) {
        kept_pages_trim();
    }
}

void *live_open(struct large_block *block, size_t offset, const struct request *request,
                picket_owner site)
{
    uint8_t *payload = block->mapping.start + offset;
    block->payload = payload;
    block->size = request->size;
    redzone_write(block);
    live_set_origin(block, request, site);
    large_lock();
    large_table_insert(block);
    publish(block);
    return payload;
}

static COLD void blame_pointer(const struct large_block *block, const void *pointer)
{
    if (block == NULL) {
        (void)findings_add(
            &(picket_fault){.kind = PICKET_FAULT_OUTSIDE_HEAP, .size = PICKET_SIZE_UNKNOWN});
        return;
    }
    const bool exact = pointer == block->payload;
    (void)large_table_blame(block, exact ? PICKET_FAULT_DOUBLE_FREE : PICKET_FAULT_INTERIOR_POINTER,
                            pointer);
}

struct large_block *live_lock(const void *pointer)
{
    struct large_block *block = large_table_lock_block(pointer);
    if (UNLIKELY(!large_table_is_live(block, pointer))) {
        blame_pointer(block, pointer);
        return NULL;
    }
    return block;
}

void live_note_growth(size_t bytes)
{
    LARGE_ASSERT_LOCKED();
    totals.bytes += bytes;
}

void live_claim(struct large_block *block)
{
    block->is_claimed = true;
    account(block, -1);
    kept_pages_unlist_spare(block);
    large_unlock();
}

void live_settle(struct large_block *block)
{
    large_lock();
    if (block->indexed_length != block->mapping.length) {
        large_table_reindex(block);
    }
    publish(block);
}

void live_close(struct large_block *block, const struct request *request, picket_owner site)
{
    mapping_close(&block->mapping);
    block->freed = origin_of(block, request, site);
    large_lock();
    block->is_claimed = false;
    block->is_freed = true;
    if (!block->is_opened) {
        large_quarantine_add(block);
    }
    const bool crowded = totals.blocks > CROWDED_BLOCKS;
    large_unlock();
    large_quarantine_trim(crowded);
}
