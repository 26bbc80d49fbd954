#include "malloc/mend.h"

#include "core/block.h"

bool arena_admit(struct region *region, const void *pointer, struct block *block)
{
    const struct pool *pool = pool_of(region);
    if (!arena_enter(pool->arena)) {
        return false;
    }
    control_begin(pool->heap, PICKET_OP_FREE, pointer);
    const bool admitted = gate_admit(pool->heap, pointer, &block->span, &block->header);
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
    if (!arena_enter(pool->arena)) {
        return false;
    }
    const size_t before = pool->heap->tally.occupied;
    const uint32_t repairs = pool->heap->repairs;
    meet_fault(pool->heap, pool->region, fault);
    arena_account(pool, before);
    lock_release(&pool->arena->lock);
    return pool->heap->repairs != repairs;
}
