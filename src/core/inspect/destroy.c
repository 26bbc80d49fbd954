/* Ending a heap. It holds nothing but its buffers, so only the annotations need undoing. */
#include "core/inspect/inspection.h"
#include "core/watch.h"

static bool forget_block(const picket_block *block, void *context)
{
    (void)context;
    if (block->state == PICKET_BLOCK_LIVE) {
        ANNOTATE_FREED(block->address, block->size);
    }
    return true;
}

void picket_heap_destroy(picket_heap *heap)
{
    picket_fault fault;
    if (heap == NULL) {
        return;
    }
    WATCH(end(heap));
    if (ANNOTATED && pk_control_is_sound(heap, &fault)) {
        (void)pk_walk(heap, forget_block, NULL, &fault);
        for (struct region *region = heap->regions.to; region != NULL; region = region->next.to) {
            ANNOTATE_OPEN(region->shape.base - HEADER_SIZE,
                          (size_t)region->shape.granules * GRANULE + HEADER_SIZE);
        }
    }
    /* A call on the ended heap then finds a damaged control block. */
    memset(heap, 0, sizeof *heap);
}
