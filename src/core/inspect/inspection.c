/* Beginning an inspection, and checking one block in it. */
#include "core/inspect/inspection.h"

bool pk_inspection_begin(const picket_heap *heap, picket_operation operation, picket_fault *fault)
{
    pk_fault_begin(fault, operation, NULL);
    if (!pk_control_lock(heap)) {
        return pk_blame_part(fault, PICKET_PART_CONTROL, heap);
    }
    if (!pk_control_is_sound(heap, fault)) {
        pk_control_unlock(heap);
        return false;
    }
    return true;
}

static bool header_suits(struct block block)
{
    const enum block_state state = header_state(block.header);
    if (is_hole(block.span.region, block.span.first)) {
        return state == STATE_HOLE;
    }
    return state != STATE_HOLE && state <= STATE_RETIRED && block.span.count != 0 &&
           header_slack(block.header) <= span_capacity(block.span);
}

/* Byte by byte, because another thread may be writing the payload beside the canary. */
static bool inspect_canary(const picket_heap *heap, const struct block *block, picket_fault *fault)
{
    const struct span span = block->span;
    const size_t damage = canary_find_damage(heap->settings.key, span_payload(span),
                                             span_capacity(span), header_slack(block->header));
    return damage == span_capacity(span) || blame_canary(heap, &block->span, damage, fault);
}

bool pk_inspect_block(const picket_heap *heap, struct block *block, picket_fault *fault)
{
    const struct key key = heap->settings.key;
    const struct span span = block->span;
    if (!header_load(key, span_payload(span), &block->header)) {
        return pk_check_boundary(heap, span.region, span.first, fault);
    }
    if (!header_suits(*block)) {
        return pk_blame_part(fault, PICKET_PART_BITMAP,
                             &span.region->shape.words[word_of(span.first)]);
    }
    return header_state(block->header) != STATE_LIVE || inspect_canary(heap, block, fault);
}
