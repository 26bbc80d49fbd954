/* A list of the blocks, and an index of their pages. */
#include "malloc/large/table.h"

#include "platform/linux/own_memory.h"

#define ENTRIES_PER_CHUNK 512

struct lock large_table_lock;

static struct large_block *first;
static struct large_block *unused;
static struct large_block *untouched, *untouched_end;

struct large_block *large_table_new(void)
{
    LARGE_ASSERT_LOCKED();
    struct large_block *block = unused;
    if (block != NULL) {
        unused = block->next;
        block->next = NULL;
        return block;
    }
    if (untouched == untouched_end) {
        block = own_memory_map(ENTRIES_PER_CHUNK * sizeof *block);
        if (block == NULL) {
            return NULL;
        }
        untouched = block;
        untouched_end = block + ENTRIES_PER_CHUNK;
    }
    return untouched++;
}

void large_table_delete(struct large_block *block)
{
    *block = (struct large_block){.next = unused};
    unused = block;
}

bool large_table_map(struct large_block *block, size_t length, size_t alignment, size_t offset)
{
    const size_t guard = mapping_guard_size();
    if (!mapping_create(&block->mapping, length, alignment, offset)) {
        return false;
    }
    if (!page_index_reserve(block->mapping.start - guard, length + 2 * guard)) {
        mapping_destroy(&block->mapping);
        return false;
    }
    return true;
}

static void set_owner(const struct large_block *block, struct large_block *owner)
{
    const size_t guard = mapping_guard_size();
    LARGE_ASSERT_LOCKED();
    page_index_set(block->mapping.start - guard, block->indexed_length + 2 * guard, owner);
}

void large_table_insert(struct large_block *block)
{
    block->indexed_length = block->mapping.length;
    block->previous = NULL;
    block->next = first;
    if (first != NULL) {
        first->previous = block;
    }
    first = block;
    set_owner(block, block);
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

struct large_block *large_table_find(const void *payload)
{
    LARGE_ASSERT_LOCKED();
    struct large_block *block = large_table_find_covering(payload);
    return block != NULL && block->payload == payload ? block : NULL;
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
