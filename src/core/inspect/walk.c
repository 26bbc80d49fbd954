/* Visiting every block. Extents come from the bitmaps, so the walk steps over damaged headers. */
#include "core/inspect/inspection.h"

struct walk {
    const picket_heap *heap;
    picket_visitor *visit;
    void *context;
    picket_fault *first;
    bool sound;
};

static picket_block_state public_state(enum block_state state)
{
    switch (state) {
    case STATE_HOLE:
        return PICKET_BLOCK_FREE;
    case STATE_LIVE:
        return PICKET_BLOCK_LIVE;
    case STATE_QUARANTINED:
        return PICKET_BLOCK_QUARANTINED;
    default:
        return PICKET_BLOCK_RETIRED;
    }
}

/* Only the first fault is diagnosed: that is slow, and a wiped heap has one at every step. */
static bool is_undamaged(struct walk *walk, struct block *block)
{
    const struct key key = walk->heap->settings.key;
    const struct span span = block->span;
    if (walk->sound) {
        walk->sound = pk_inspect_block(walk->heap, block, walk->first);
        return walk->sound;
    }
    if (span.count == 0 || !header_load(key, span_payload(span), &block->header)) {
        return false;
    }
    const size_t slack = header_slack(block->header);
    return slack <= span_capacity(span) &&
           (header_state(block->header) != STATE_LIVE ||
            canary_find_damage(key, span_payload(span), span_capacity(span), slack) ==
                span_capacity(span));
}

static bool visit_span(struct walk *walk, struct span span)
{
    struct block block = {.span = span};
    const bool undamaged = is_undamaged(walk, &block);
    if (span.count == 0) {
        return true;
    }
    picket_block seen = {span_payload(span), span_capacity(span), span_bytes(span),
                         PICKET_BLOCK_DAMAGED, 0};
    if (undamaged) {
        seen.state = public_state(header_state(block.header));
    }
    if (header_load(walk->heap->settings.key, seen.address, &block.header) &&
        header_slack(block.header) <= seen.size) {
        seen.size = block_size(block);
        seen.owner = header_owner(block.header);
    }
    return walk->visit(&seen, walk->context);
}

static bool walk_region(struct walk *walk, struct region *region)
{
    for (granule first = 0; first < region->top;) {
        const granule next = next_start(region, first);
        const struct span span = {region, first, (next < region->top ? next : region->top) - first};
        if (!visit_span(walk, span)) {
            return false;
        }
        first = span_end(span);
    }
    return visit_span(walk, top_hole(region));
}

bool pk_walk(const picket_heap *heap, picket_visitor *visit, void *context, picket_fault *fault)
{
    struct walk walk = {heap, visit, context, fault, true};
    struct region *region = heap->regions.to;
    while (region != NULL && walk_region(&walk, region)) {
        region = region->next.to;
    }
    return walk.sound;
}

bool picket_heap_walk(picket_heap *heap, picket_visitor *visit, void *context, picket_fault *first)
{
    picket_fault fault;
    bool sound = pk_inspection_begin(heap, PICKET_OP_WALK, &fault);
    if (sound) {
        sound = pk_walk(heap, visit, context, &fault);
        pk_control_unlock(heap);
    }
    return inspection_result(sound, &fault, first);
}
