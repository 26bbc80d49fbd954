/* The calls of core/heap.c for an adapter that has taken the lock itself; see <picket/private.h>.
 * They call no hook for the lock or the owner, so they need not check the seal on their addresses.
 */
#include "core/checks.h"
#include "core/operations.h"
#include "core/watch.h"

#include <picket/private.h>

BRIEF void begin_locked(picket_heap *heap, picket_operation operation, const void *block,
                        picket_owner owner)
{
    control_begin(heap, operation, block);
    heap->call.owner = owner & PICKET_OWNER_MAX;
}

/* False if the heap is out of order. */
HOT bool enter_checked(picket_heap *heap)
{
    WATCH(enter(heap));
    heap->call.refused = 0;
    if (settings_are_sealed(heap) && heap->broken == 0) {
        return true;
    }
    (void)pk_confirm_control(heap);
    WATCH(leave(heap));
    return false;
}

HOT void *leave_checked(picket_heap *heap, void *result, size_t size)
{
    report_deferred_fault(heap);
    call_event_hook(heap, result, size);
    WATCH(leave(heap));
    return result;
}

STEP void *allocate_checked(picket_heap *heap, size_t size)
{
    return enter_checked(heap) ? leave_checked(heap, ON_PATH(pk_allocate, heap, size), size) : NULL;
}

STEP void release_checked(picket_heap *heap, void *block)
{
    if (enter_checked(heap)) {
        ON_PATH(pk_release, heap, block);
        (void)leave_checked(heap, NULL, 0);
    }
}

void *pk_locked_allocate(picket_heap *heap, size_t size, picket_owner owner,
                         picket_operation operation)
{
    begin_locked(heap, operation, NULL, owner);
    return control_only_locks(heap) ? ON_PATH(pk_allocate, heap, size)
                                    : allocate_checked(heap, size);
}

void pk_locked_release(picket_heap *heap, void *block, picket_owner owner,
                       picket_operation operation)
{
    begin_locked(heap, operation, block, owner);
    if (control_only_locks(heap)) {
        ON_PATH(pk_release, heap, block);
    } else {
        release_checked(heap, block);
    }
}

void *pk_locked_resize(picket_heap *heap, void *block, size_t size, picket_owner owner)
{
    begin_locked(heap, PICKET_OP_REALLOC, block, owner);
    if (control_only_locks(heap)) {
        return ON_PATH(pk_resize, heap, block, size);
    }
    return enter_checked(heap) ? leave_checked(heap, ON_PATH(pk_resize, heap, block, size), size)
                               : NULL;
}

void *pk_locked_allocate_aligned(picket_heap *heap, size_t alignment, size_t size,
                                 picket_owner owner)
{
    begin_locked(heap, PICKET_OP_ALIGNED_ALLOC, NULL, owner);
    if (!enter_checked(heap)) {
        return NULL;
    }
    return leave_checked(heap, ON_PATH(pk_allocate_aligned, heap, size, alignment), size);
}

size_t pk_locked_available(const picket_heap *heap)
{
    if (heap->broken != 0) {
        return 0;
    }
    size_t granules = 0;
    for (const struct region *region = heap->regions.to; region != NULL; region = region->next.to) {
        granules += region->shape.granules;
    }
    return granules * GRANULE - heap->tally.occupied;
}
