/* Carving blocks for a host's caches, and merging them again. Compiled once for each path. */
#include "core/block/block.h"
#include "core/index/placement.h"

#if CORE_HOSTED
#include "core/host.h"

/* A checked hole is poison already, except above `fresh`, where it was never used. */
HOT struct block_run divide(picket_heap *heap, struct span run, granule need, granule fresh)
{
    granule blocks = 0;
    if (span_end(run) > fresh || !holes_are_checked(heap)) {
        poison_fill(span_payload(run), span_capacity(run));
    }
    for (granule first = run.first; first != span_end(run); first += need) {
        header_store(heap->settings.key, payload_at(run.region, first),
                     header_of(STATE_QUARANTINED, 0, 0));
        if (blocks++ != 0) {
            flip_start(run.region, first);
        }
    }
    return (struct block_run){span_payload(run), blocks};
}

static COLD bool validate_first_block(picket_heap *heap, struct span hole, granule need)
{
    return validate_hole(heap, &hole, need);
}

struct block_run PATH(pk_carve)(picket_heap *heap, granule need, granule most)
{
    struct span hole;
    if (!place(heap, need, &hole)) {
        return (struct block_run){NULL, 0};
    }
    granule count = hole.count >= need * most ? need * most : hole.count - hole.count % need;
    /* Damage is met a block at a time, so that no more than one is retired for it. */
    if (UNLIKELY(!hole_is_clean(heap, &hole, count))) {
        count = need;
        if (!validate_first_block(heap, hole, need)) {
            return (struct block_run){NULL, 0};
        }
    }
    const granule fresh = hole.region->fresh;
    purged_restore(hole, used_bytes(&hole, count), 0);
    hole_carve(heap, &hole, count);
    return divide(heap, span_front(hole, count), need, fresh);
}

void PATH(pk_end_run)(picket_heap *heap, struct span *run)
{
    if (run->count != 0 && heap->broken == 0) {
        block_coalesce(heap, run);
    }
    run->count = 0;
}

/* The result is a sound quarantined block, so damage that is met later finds the heap in order. */
HOT struct span join(struct span left, struct span right)
{
    flip_start(right.region, right.first);
    poison_header(span_payload(right));
    return span_front(left, left.count + right.count);
}

void PATH(pk_merge)(picket_heap *heap, struct span *run, struct quarantine_slot slot)
{
    struct span block = {0};
    const bool is_sound = heap->broken == 0 && validate_quarantined(heap, &slot, &block);
    heap->tally.occupied -= span_bytes(block);
    if (UNLIKELY(!is_sound)) {
        return;
    }
    if (run->count != 0 && span_end(*run) == block.first) {
        *run = join(*run, block);
    } else if (run->count != 0 && span_end(block) == run->first) {
        *run = join(block, *run);
    } else {
        PATH(pk_end_run)(heap, run);
        *run = block;
    }
}

#endif
