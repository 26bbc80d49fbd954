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

static bool evidence_is_intact(struct key key, struct block block)
{
    const size_t capacity = span_capacity(block.span);
    return header_state(block.header) != STATE_LIVE ||
           canary_find_damage(key, span_payload(block.span), capacity,
                              header_slack(block.header)) == capacity;
}

/* Fills in all but the state, which it leaves as damaged. False if the header is. */
static bool read_record(struct key key, struct block *block, picket_block *record)
{
    const struct span span = block->span;
    *record = (picket_block){span_payload(span), span_capacity(span), span_bytes(span),
                             PICKET_BLOCK_DAMAGED, 0};
    if (!header_load(key, record->address, &block->header) ||
        header_slack(block->header) > record->size) {
        return false;
    }
    record->size = block_size(*block);
    record->owner = header_owner(block->header);
    return true;
}

picket_block pk_describe(const picket_heap *heap, struct span span)
{
    struct block block = {.span = span};
    picket_block record;
    if (read_record(heap->settings.key, &block, &record) &&
        evidence_is_intact(heap->settings.key, block)) {
        record.state = public_state(header_state(block.header));
    }
    return record;
}

/* Only the first fault is diagnosed: that is slow, and a wiped heap has one at every step. */
static bool visit_span(struct walk *walk, struct span span)
{
    struct block block = {.span = span};
    picket_block record;
    const bool was_sound = walk->sound;
    walk->sound = was_sound && pk_inspect_block(walk->heap, &block, walk->first);
    if (span.count == 0) {
        return true;
    }
    if (was_sound) {
        (void)read_record(walk->heap->settings.key, &block, &record);
        record.state = walk->sound ? public_state(header_state(block.header)) : record.state;
    } else {
        record = pk_describe(walk->heap, span);
    }
    return walk->visit(&record, walk->context);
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
