/* Naming a bad access to a large block, and opening its pages. */
#include "malloc/large/access.h"

static picket_fault_kind kind_of(const struct large_block *block, bool is_before, bool is_write)
{
    if (block->is_freed) {
        return is_write ? PICKET_FAULT_WRITE_AFTER_FREE : PICKET_FAULT_READ_AFTER_FREE;
    }
    if (!is_write) {
        return PICKET_FAULT_READ_OUT_OF_BOUNDS;
    }
    return is_before ? PICKET_FAULT_DAMAGED_HEADER : PICKET_FAULT_OVERFLOW;
}

struct finding *large_access_judge(const struct large_block *block, const void *address,
                                   size_t size, bool is_write)
{
    LARGE_ASSERT_LOCKED();
    const size_t room = large_access_room(address);
    if (size <= room) {
        return NULL;
    }
    const uint8_t *bad = (const uint8_t *)address + room;
    return large_table_blame(block, kind_of(block, bad < block->payload, is_write), bad);
}

static bool lies_within(const struct mapping *mapping, size_t margin, const void *address,
                        size_t size)
{
    const size_t offset = (uintptr_t)address - ((uintptr_t)mapping->start - margin);
    return offset < mapping->length + 2 * margin && size <= mapping->length + 2 * margin - offset;
}

static size_t opened_blocks;

size_t large_access_opened(void)
{
    return ATOMIC_LOAD(&opened_blocks, RELAXED);
}

static bool open_block(struct large_block *block)
{
    if (!mapping_open_for_good(&block->mapping)) {
        return false;
    }
    ATOMIC_STORE(&opened_blocks, opened_blocks + !block->is_opened, RELAXED);
    block->is_opened = true;
    if (block->is_freed && block->is_guarded) {
        memset(block->payload, POISON_BYTE, block->size); /* as it would read in a pool */
    }
    return true;
}

bool large_access_is_closed(const struct large_block *block, const void *address, size_t size)
{
    return block->mapping.closed != BARRIER_NONE ||
           (!block->is_opened && !lies_within(&block->mapping, 0, address, size));
}

bool large_access_let_through(struct large_block *block, const void *address, size_t size)
{
    LARGE_ASSERT_LOCKED();
    return (!large_access_is_closed(block, address, size) || open_block(block)) &&
           lies_within(&block->mapping, system_page_size(), address, size);
}
