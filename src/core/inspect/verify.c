/* The verifier. A pass is a series of small steps: for each region its index, then its blocks;
 * then the quarantine's slots; then the totals. Each step is valid by itself at the moment it
 * runs, so the heap may change between any two. */
#include "core/block/block.h"
#include "core/inspect/inspection.h"

/* The most poison that one step reads, in granules. */
#define POISON_SLICE ((granule)(1024 / GRANULE))

/* What a step costs besides poison, as bytes of the budget: about a cache line. */
#define STEP_COST 64

enum stage {
    STAGE_BEGIN,
    STAGE_INDEX,
    STAGE_BLOCKS,
    STAGE_QUARANTINE,
    STAGE_DONE
};

struct pass {
    const picket_heap *heap;
    picket_verify_cursor *cursor;
    picket_fault *fault;
    struct region *region; /* the cursor's */
    struct block block;    /* the cursor's, if its count is not 0 */
    size_t spent;
    bool unchanged; /* since the pass began */
};

static uint32_t change_stamp(const picket_heap *heap)
{
    return (uint32_t)(heap->tally.allocations + heap->tally.frees) + heap->repairs;
}

static void enter_region(struct pass *pass, struct region *region)
{
    picket_verify_cursor *cursor = pass->cursor;
    pass->region = region;
    cursor->region = (uintptr_t)region;
    cursor->stage = region != NULL ? STAGE_INDEX : STAGE_QUARANTINE;
    cursor->position = 0;
    cursor->block = 0;
    cursor->parity = 0;
}

static bool word_is_consistent(const struct region *region, uint32_t word)
{
    const bitset starts = starts_in(region, word);
    const bitset holes = holes_in(region, word);
    const granule top = region->top;
    if ((holes & ~starts) != 0 || (word == 0 && (starts & 1) == 0)) {
        return false;
    }
    if (word == word_of(top)) {
        return (starts & ~bits_below(top)) == bit_at(top) && (holes & bit_at(top)) == 0;
    }
    return word < word_of(top) || starts == 0;
}

/* Checks each node whose first word is `word`: its padding, and the entry above it. */
static bool check_nodes(const struct region *region, uint32_t word, picket_fault *fault)
{
    struct tree_place place = tree_leaf(region, word);
    while (place.index % TREE_FAN_OUT == 0) {
        const struct node node = tree_node(region, place);
        const uint32_t last = last_word(region) >> place.shift;
        for (uint32_t entry = node.length - 1; TREE_IS_PADDED && place.index + entry > last;
             entry--) {
            if (node.entries[entry] != 0) {
                return pk_blame_part(fault, PICKET_PART_TREE, &node.entries[entry]);
            }
        }
        const bool is_root = tree_is_root(region, place);
        place = tree_parent(region, place);
        if (node_largest(node) != (is_root ? region->largest : place.level[place.index])) {
            return pk_blame_part(fault, PICKET_PART_TREE, node.entries);
        }
        if (is_root) {
            break;
        }
    }
    return true;
}

static bool step_index(struct pass *pass)
{
    picket_verify_cursor *cursor = pass->cursor;
    const struct region *region = pass->region;
    const uint32_t word = cursor->position++;
    if (!word_is_consistent(region, word)) {
        return pk_blame_part(pass->fault, PICKET_PART_BITMAP, &region->shape.words[word]);
    }
    if (region->shape.leaves[word] != largest_in_word(region, word)) {
        return pk_blame_part(pass->fault, PICKET_PART_TREE, &region->shape.leaves[word]);
    }
    for (granule i = 0; i < FLOORS && i < region->shape.leaves[word]; i++) {
        if (region->floors[i] > word) {
            return pk_blame_part(pass->fault, PICKET_PART_REGION, region);
        }
    }
    cursor->parity ^= starts_in(region, word);
    if (word == last_word(region)) {
        if (pass->unchanged && cursor->parity != region->parity) {
            return pk_blame_part(pass->fault, PICKET_PART_BITMAP, region->shape.words);
        }
        cursor->stage = STAGE_BLOCKS;
        cursor->position = 0;
    }
    return check_nodes(region, word, pass->fault);
}

static struct span measure(struct region *region, granule first)
{
    return is_hole(region, first) ? hole_at(region, first) : span_at(region, first);
}

/* The block that covers the cursor. After a pause it is usually still the one remembered. */
static struct span find_block(const struct pass *pass)
{
    struct region *region = pass->region;
    const granule position = pass->cursor->position;
    const granule remembered = pass->cursor->block;
    if (position >= region->top) {
        return top_hole(region);
    }
    if (remembered <= position && is_start(region, remembered)) {
        const struct span span = measure(region, remembered);
        if (position - remembered < span.count) {
            return span;
        }
    }
    return measure(region, covering_start(region, position));
}

/* A listed hole ends on a start, and what starts there is not another hole. */
static bool extent_is_consistent(struct span span, granule position)
{
    const struct region *region = span.region;
    if (span.first == region->top) {
        return true;
    }
    return hole_is_plausible(span) && position < span_end(span) &&
           is_start(region, span_end(span)) &&
           !(is_listed_hole(region, span.first) && is_hole(region, span_end(span)));
}

static void count_block_once(picket_verify_cursor *cursor, struct block block)
{
    const enum block_state state = header_state(block.header);
    if (state == STATE_LIVE) {
        cursor->live_blocks++;
        cursor->live_bytes += block_size(block);
    }
    if (state == STATE_QUARANTINED) {
        cursor->waiting_sum += (uintptr_t)span_payload(block.span);
    } else if (state != STATE_HOLE) {
        cursor->occupied += span_bytes(block.span);
    }
}

static bool open_block(struct pass *pass)
{
    struct block *block = &pass->block;
    block->span = find_block(pass);
    pass->cursor->block = block->span.first;
    if (!extent_is_consistent(block->span, pass->cursor->position)) {
        return pk_blame_part(pass->fault, PICKET_PART_TREE,
                             &pass->region->shape.leaves[word_of(block->span.first)]);
    }
    if (!pk_inspect_block(pass->heap, block, pass->fault)) {
        return false;
    }
    if (pass->cursor->position == block->span.first) {
        count_block_once(pass->cursor, *block);
    }
    return true;
}

/* How many bytes of a block, from its payload on, should be poison. */
static size_t poison_length(const picket_heap *heap, struct block block)
{
    const enum block_state state = header_state(block.header);
    if (state == STATE_HOLE) {
        return poisoned_bytes(heap, &block.span, block.span.count);
    }
    return state == STATE_QUARANTINED ? span_capacity(block.span) : 0;
}

/* One block, or one slice of a long stretch of poison. */
static bool step_blocks(struct pass *pass)
{
    picket_verify_cursor *cursor = pass->cursor;
    if (pass->block.span.count == 0 && !open_block(pass)) {
        return false;
    }
    const struct span span = pass->block.span;
    const size_t length = poison_length(pass->heap, pass->block);
    const size_t done = (size_t)(cursor->position - span.first) * GRANULE;
    const size_t left = length > done ? length - done : 0;
    const size_t slice = left < POISON_SLICE * GRANULE ? left : POISON_SLICE * GRANULE;
    pass->spent += slice;
    if (slice != 0 && !pk_check_poison(pass->heap, &pass->block.span, done, slice, pass->fault)) {
        return false;
    }
    if (slice < left) {
        cursor->position += POISON_SLICE;
        return true;
    }
    pass->block.span.count = 0;
    cursor->position = cursor->block = span_end(span);
    if (span.first == span.region->top) {
        enter_region(pass, span.region->next.to);
    }
    return true;
}

static bool check_slot(struct pass *pass, const struct quarantine_slot *slot)
{
    struct block block = {0};
    if (!pk_find_span(pass->heap, slot->block, &block.span)) {
        return pk_blame_part(pass->fault, PICKET_PART_QUARANTINE, slot);
    }
    if (!pk_inspect_block(pass->heap, &block, pass->fault)) {
        return false;
    }
    pass->cursor->waiting_bytes += span_bytes(block.span);
    if (header_state(block.header) == STATE_QUARANTINED) {
        pass->cursor->waiting_sum -= (uintptr_t)slot->block;
        return true;
    }
    /* A block that is retired in quarantine keeps its slot. */
    return header_state(block.header) == STATE_RETIRED ||
           pk_blame_part(pass->fault, PICKET_PART_QUARANTINE, slot);
}

static bool check_totals(const struct pass *pass)
{
    const picket_heap *heap = pass->heap;
    const picket_verify_cursor *cursor = pass->cursor;
    const struct tally *tally = &heap->tally;
    if (cursor->waiting_sum != 0 || cursor->waiting_bytes != heap->quarantine.bytes) {
        return pk_blame_part(pass->fault, PICKET_PART_QUARANTINE, &heap->quarantine);
    }
    const bool live_agrees = cursor->live_blocks == tally->allocations - tally->frees &&
                             cursor->live_bytes == tally->in_use;
    if ((!live_agrees && tally_is_exact(heap)) || cursor->occupied != tally->occupied ||
        tally->in_use > tally->peak || tally->peak > tally->bytes_allocated) {
        return pk_blame_part(pass->fault, PICKET_PART_COUNTERS, tally);
    }
    return true;
}

static bool step_quarantine(struct pass *pass)
{
    picket_verify_cursor *cursor = pass->cursor;
    if (cursor->position < pass->heap->quarantine.count) {
        return check_slot(pass, quarantine_slot(pass->heap, cursor->position++));
    }
    cursor->stage = STAGE_DONE;
    if (pass->heap->broken != 0) {
        /* The damage that stopped the heap may since have been written over, or undone. */
        return pk_blame_part(pass->fault, PICKET_PART_CONTROL, pass->heap);
    }
    /* A host reuses blocks behind the core's back, and compares the cursor's totals itself. */
    return CORE_HOSTED || !pass->unchanged || check_totals(pass);
}

/* The cursor is the caller's memory and may be another heap's, so its region is looked up. */
static void resume(struct pass *pass)
{
    picket_verify_cursor *cursor = pass->cursor;
    struct region *region = pass->heap->regions.to;
    while (region != NULL && (uintptr_t)region != cursor->region) {
        region = region->next.to;
    }
    pass->region = region;
    const bool resumable =
        cursor->stage == STAGE_QUARANTINE ||
        (region != NULL &&
         ((cursor->stage == STAGE_INDEX && cursor->position <= last_word(region)) ||
          cursor->stage == STAGE_BLOCKS));
    if (!resumable) {
        memset(cursor, 0, sizeof *cursor);
        cursor->changes = change_stamp(pass->heap);
        enter_region(pass, pass->heap->regions.to);
    }
    pass->unchanged = cursor->changes == change_stamp(pass->heap);
}

static picket_verify_result run(struct pass *pass, size_t budget)
{
    resume(pass);
    do {
        const unsigned stage = pass->cursor->stage;
        const bool sound = stage == STAGE_INDEX    ? step_index(pass)
                           : stage == STAGE_BLOCKS ? step_blocks(pass)
                                                   : step_quarantine(pass);
        if (!sound) {
            return PICKET_VERIFY_FAULT;
        }
        if (pass->cursor->stage == STAGE_DONE) {
            return PICKET_VERIFY_SOUND;
        }
        pass->spent += STEP_COST;
    } while (pass->spent < budget || budget == SIZE_MAX);
    return PICKET_VERIFY_MORE;
}

picket_verify_result picket_heap_verify_step(picket_heap *heap, picket_verify_cursor *cursor,
                                             size_t budget, picket_fault *first)
{
    picket_fault fault;
    picket_verify_result result = PICKET_VERIFY_FAULT;
    if (pk_inspection_begin(heap, PICKET_OP_VERIFY, &fault)) {
        struct pass pass = {.heap = heap, .cursor = cursor, .fault = &fault};
        result = run(&pass, budget);
        pk_control_unlock(heap);
    }
    if (result != PICKET_VERIFY_MORE) {
        cursor->stage = STAGE_BEGIN;
    }
    (void)inspection_result(result != PICKET_VERIFY_FAULT, &fault, first);
    return result;
}

bool picket_heap_verify(picket_heap *heap, picket_fault *first)
{
    picket_verify_cursor cursor = {0};
    return picket_heap_verify_step(heap, &cursor, SIZE_MAX, first) == PICKET_VERIFY_SOUND;
}
