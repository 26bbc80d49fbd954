/* A list of the blocks, and an index of their pages. */
#include "malloc/large/table.h"

/* About a second. */
#define CLAIM_ATTEMPTS 10000

static struct large_block *first;
static struct large_block *unused;

struct large_block *large_table_new(void)
{
    large_lock();
    struct large_block *block = unused;
    if (block != NULL) {
        unused = block->next;
        block->next = NULL;
    } else {
        block = metadata_allocate(sizeof *block);
    }
    large_unlock();
    return block;
}

void large_table_delete(struct large_block *block)
{
    mapping_destroy(&block->mapping);
    large_lock();
    *block = (struct large_block){.next = unused};
    unused = block;
    large_unlock();
}

bool large_table_reserve(const uint8_t *start, size_t length)
{
    const size_t guard = mapping_guard_size();
    large_lock();
    const bool reserved = page_index_reserve(start - guard, length + 2 * guard);
    large_unlock();
    return reserved;
}

/* For a caller that holds the lock. If it has to wait, it releases that and returns false. */
static bool find_unclaimed(const void *address, unsigned attempt, struct large_block **block)
{
    *block = large_table_find_covering(address);
    if (LIKELY(*block == NULL || !(*block)->is_claimed)) {
        return true;
    }
    large_unlock();
    system_pause(attempt);
    return false;
}

struct large_block *large_table_lock_block(const void *address)
{
    struct large_block *block = NULL;
    unsigned attempt = 0;
    do {
        large_lock();
    } while (!find_unclaimed(address, attempt++, &block));
    return block;
}

bool large_table_lock_block_or_give_up(const void *address, struct large_block **block)
{
    for (unsigned attempt = 0;
         attempt < CLAIM_ATTEMPTS && lock_acquire_or_give_up(&large_table_lock, RANK_LARGE);
         attempt++) {
        if (find_unclaimed(address, attempt, block)) {
            return true;
        }
    }
    return false;
}

static void set_owner(const struct large_block *block, struct large_block *owner)
{
    const size_t guard = mapping_guard_size();
    LARGE_ASSERT_LOCKED();
    page_index_set(block->mapping.start - guard, block->indexed_length + 2 * guard, owner);
}

void large_table_reindex(struct large_block *block)
{
    block->indexed_length = block->mapping.length;
    set_owner(block, block);
}

void large_table_insert(struct large_block *block)
{
    block->previous = NULL;
    block->next = first;
    if (first != NULL) {
        first->previous = block;
    }
    first = block;
    large_table_reindex(block);
}

void large_table_remove(struct large_block *block)
{
    set_owner(block, NULL);
    *(block->previous != NULL ? &block->previous->next : &first) = block->next;
    if (block->next != NULL) {
        block->next->previous = block->previous;
    }
    block->payload = NULL;
}

struct large_block *large_table_next(const struct large_block *block)
{
    LARGE_ASSERT_LOCKED();
    return block != NULL ? block->next : first;
}

picket_block large_table_describe(const struct large_block *block)
{
    return (picket_block){block->payload, block->size, block->mapping.length,
                          block->is_freed ? PICKET_BLOCK_QUARANTINED : PICKET_BLOCK_LIVE,
                          block->site};
}

picket_fault large_table_fault(const struct large_block *block, picket_fault_kind kind,
                               const void *address)
{
    return (picket_fault){.kind = kind,
                          .block = block->payload,
                          .size = block->size,
                          .offset = (const uint8_t *)address - block->payload,
                          .owner = block->site};
}

struct finding *large_table_blame(const struct large_block *block, picket_fault_kind kind,
                                  const void *address)
{
    const picket_fault fault = large_table_fault(block, kind, address);
    struct finding *finding = findings_add(&fault);
    finding->allocated = block->allocated;
    finding->freed = block->freed;
    return finding;
}
