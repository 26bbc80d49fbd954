#include "fields.h"

#include "core/control.h"
#include "core/index/bitmap.h"

/* Each damaged entry costs a pass over the whole index, so larger ones are left to chance. */
#define MAX_SWEPT_WORDS  40
#define MAX_SWEPT_STARTS 16

static struct {
    picket_heap *heap, heap_before;
    struct region *region, region_before;
    field_judge *judge;
    uint8_t mask;
    unsigned choice;
} trial;

static void judge_and_repair(picket_part part, bool stops_calls)
{
    trial.judge(part, stops_calls);
    memcpy(trial.heap, &trial.heap_before, sizeof *trial.heap);
    memcpy(trial.region, &trial.region_before, sizeof *trial.region);
}

static void flip_each_word(void *start, size_t size, picket_part part, bool stops_calls)
{
    const size_t step = size < sizeof(uintptr_t) ? size : sizeof(uintptr_t);
    for (size_t offset = trial.choice % step; offset < size; offset += step) {
        ((uint8_t *)start)[offset] ^= trial.mask;
        judge_and_repair(part, stops_calls);
    }
}

/* A field in which any change shows. */
#define FLIP(field, part, stops_calls) flip_each_word(&(field), sizeof(field), part, stops_calls)

/* A field that has only a range, and the nearest value outside it. */
#define SET(field, value, part, stops_calls)                                                       \
    ((field) = (value), judge_and_repair(part, stops_calls))

static void damage_control_block(picket_heap *heap)
{
    const picket_part part = PICKET_PART_CONTROL;
    const size_t slots = heap->settings.quarantine_slots;
    flip_each_word(&heap->settings, offsetof(struct settings, reporter), part, true);
    FLIP(heap->settings.reporter, part, false);
    FLIP(heap->seal, part, true);
    FLIP(heap->reporter_seal, part, false);
    FLIP(heap->regions, part, true);
    SET(heap->broken, 1, part, true);
    SET(heap->broken, CONTROL_BROKEN, part, false);
    SET(heap->policy, PICKET_NEXT_FIT + 1, part, true);
    SET(heap->uncounted, 2, part, true);
    SET(heap->has_retired, 2, part, true);
    SET(heap->quarantine.count, slots + 1, part, true);
    SET(heap->quarantine.oldest, slots != 0 ? slots : 1, part, true);
    if (heap->settings.quarantine_bytes != SIZE_MAX) {
        SET(heap->quarantine.bytes, heap->settings.quarantine_bytes + 1, part, true);
    }
}

static void damage_counters(struct tally *tally)
{
    const picket_part part = PICKET_PART_COUNTERS;
    FLIP(tally->occupied, part, false);
    SET(tally->peak, (size_t)tally->bytes_allocated + 1, part, false);
    if (tally->in_use != 0) {
        SET(tally->peak, tally->in_use - 1, part, false);
    }
    if (trial.heap->uncounted == 0) {
        FLIP(tally->allocations, part, false);
        FLIP(tally->frees, part, false);
        FLIP(tally->in_use, part, false);
    }
}

/* The oldest slot is made to name no block, then the newest slot's block. */
static void damage_quarantine(picket_heap *heap)
{
    const picket_part part = PICKET_PART_QUARANTINE;
    struct quarantine_slot *slot = quarantine_slot(heap, 0);
    uint8_t *const block = slot->block;
    SET(heap->quarantine.bytes, heap->quarantine.bytes - 1, part, false);
    SET(slot->block, NULL, part, false);
    SET(slot->block, block + 1, part, false);
    if (heap->quarantine.count > 1 && heap->has_retired == 0) {
        SET(slot->block, quarantine_slot(heap, heap->quarantine.count - 1)->block, part, false);
    }
    slot->block = block;
}

static void damage_descriptor(struct region *region)
{
    const picket_part part = PICKET_PART_REGION;
    FLIP(region->shape, part, true);
    FLIP(region->seal, part, true);
    FLIP(region->next, part, true);
    SET(region->top, region->fresh + 1, part, true);
    SET(region->fresh, region->shape.granules + 1, part, true);
    for (unsigned i = 0; i < FLOORS; i++) {
        SET(region->floors[i], last_word(region) + 1, part, true);
        if (region->shape.leaves[0] > i && last_word(region) != 0) {
            SET(region->floors[i], 1, part, false);
        }
    }
    FLIP(region->parity, PICKET_PART_BITMAP, false);
    FLIP(region->largest, PICKET_PART_TREE, false);
}

/* Padding and the upper levels included. The bitmaps follow the tree. */
static void damage_tree(const struct region *region)
{
    for (granule *entry = region->shape.leaves; (void *)entry != region->shape.words; entry++) {
        *entry ^= 1;
        trial.judge(PICKET_PART_TREE, false);
        *entry ^= 1;
    }
}

/* From the top down, each block is marked as a hole and each hole as a block. */
static void damage_hole_bits(struct region *region)
{
    granule position = region->top;
    for (unsigned done = 0; done < MAX_SWEPT_STARTS && position != 0; done++) {
        flip_hole(region, position);
        trial.judge(ANY_PART_OF_THE_INDEX, false);
        flip_hole(region, position);
        position = covering_start(region, position - 1);
    }
}

static void turn_to_region(struct region *region)
{
    trial.region = region;
    memcpy(&trial.region_before, region, sizeof *region);
}

void damage_each_field(picket_heap *heap, uint8_t mask, unsigned choice, field_judge *judge)
{
    trial.heap = heap;
    trial.judge = judge;
    trial.mask = mask;
    trial.choice = choice;
    memcpy(&trial.heap_before, heap, sizeof *heap);
    for (struct region *region = heap->regions.to; region != NULL; region = region->next.to) {
        turn_to_region(region);
        damage_descriptor(region);
        if (choice >= 192 && last_word(region) < MAX_SWEPT_WORDS) {
            damage_tree(region);
            damage_hole_bits(region);
        }
    }
    damage_control_block(heap);
    damage_counters(&heap->tally);
    if (heap->quarantine.count != 0) {
        damage_quarantine(heap);
    }
}
