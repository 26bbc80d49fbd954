/* Resizing a host's block where it lies. Compiled once for each path. */
#include "core/block/block.h"

#if CORE_HOSTED
#include "core/host.h"

/* Finds the block, and the sound hole behind it if it is to grow. False if it cannot stay. */
HOT bool find_room(picket_heap *heap, const void *pointer, granule need, struct block *block,
                   struct span *hole)
{
    for (;;) {
        if (heap->broken != 0 || !validate_pointer(heap, pointer, &block->span, &block->header) ||
            !block_is_live(*block)) {
            return false;
        }
        if (need <= block->span.count) {
            return true;
        }
        const granule missing = need - block->span.count;
        *hole = hole_at(block->span.region, span_end(block->span));
        if (hole->count < missing) {
            return false;
        }
        if (LIKELY(validate_hole(heap, hole, missing))) {
            return true;
        }
    }
}

/* A free takes no lock, so the block looks freed while its extent changes. One that comes meanwhile
 * then asks again under the lock. */
HOT bool keep_frees_out(const picket_heap *heap, uint8_t *payload, struct header header)
{
    const struct header freed = header_with_state(header, STATE_QUARANTINED);
    return host_replace_header(payload, header, header_sealed(heap->settings.key, payload, freed),
                               true);
}

bool PATH(pk_refit)(picket_heap *heap, void *pointer, size_t size, bool racing)
{
    const granule need = granules_for(size);
    struct block block;
    struct span hole = {0};
    if (!find_room(heap, pointer, need, &block, &hole) ||
        (racing && !keep_frees_out(heap, pointer, block.header))) {
        return false;
    }
    if (need > block.span.count) {
        hole_carve(heap, &hole, need - block.span.count);
        flip_start(hole.region, hole.first);
        poison_header(span_payload(hole));
    } else if (need < block.span.count) {
        const struct span excess = span_after(block.span, need);
        flip_start(excess.region, excess.first);
        block_trim(heap, &excess);
    }
    tally_free(heap, block_size(block));
    block.span.count = need;
    (void)block_issue(heap, &block.span, size);
    tally_allocation(heap, size);
    return true;
}

#endif
