/* Statistics: the running totals, and what a walk adds up. */
#include "core/inspect/inspection.h"

#define THOUSAND 1000U

struct survey {
    picket_stats *stats;
    /* A run is neighbouring holes and quarantined blocks: one hole, were the quarantine drained. */
    uintptr_t run_end;
    size_t run, largest_run;
};

static void extend_run(struct survey *survey, const picket_block *block)
{
    const uintptr_t start = (uintptr_t)block->address;
    survey->run = (start == survey->run_end ? survey->run : 0) + block->extent;
    survey->run_end = start + block->extent;
    survey->largest_run = survey->run > survey->largest_run ? survey->run : survey->largest_run;
}

static bool count_block(const picket_block *block, void *context)
{
    struct survey *survey = context;
    picket_stats *stats = survey->stats;
    switch (block->state) {
    case PICKET_BLOCK_LIVE:
        stats->used_blocks++;
        stats->requested += block->size;
        stats->overhead += block->extent - block->size;
        break;
    case PICKET_BLOCK_FREE:
        stats->free_blocks++;
        stats->free += block->extent;
        extend_run(survey, block);
        break;
    case PICKET_BLOCK_QUARANTINED:
        stats->quarantined_blocks++;
        stats->quarantined += block->extent;
        extend_run(survey, block);
        break;
    default:
        stats->retired_blocks++;
        stats->retired += block->extent;
        break;
    }
    return true;
}

/* Scales both down rather than widening them, which a small target would do in software. */
static unsigned thousandths(size_t part, size_t whole)
{
    while (whole > SIZE_MAX / THOUSAND) {
        part /= 2;
        whole /= 2;
    }
    return whole == 0 ? 0 : (unsigned)(part * THOUSAND / whole);
}

static void read_totals(const picket_heap *heap, picket_stats *stats)
{
    const struct tally *tally = &heap->tally;
    for (const struct region *region = heap->regions.to; region != NULL; region = region->next.to) {
        const size_t capacity = (size_t)region->shape.granules * GRANULE;
        stats->regions++;
        stats->capacity += capacity;
        stats->bookkeeping += region->shape.buffer_size - capacity;
    }
    stats->counters = (picket_counters){
        .allocations = tally->allocations,
        .frees = tally->frees,
        .bytes_allocated = tally->bytes_allocated,
        .bytes_freed = tally->bytes_allocated - tally->in_use,
        .failed_calls = tally->failed_calls,
        .in_use = tally->in_use,
        .peak = tally->peak,
        .available = stats->capacity - tally->occupied,
    };
}

bool picket_heap_counters(picket_heap *heap, picket_counters *counters)
{
    picket_stats stats = {0};
    picket_fault fault;
    const bool sound = pk_inspection_begin(heap, PICKET_OP_STATS, &fault);
    if (sound) {
        read_totals(heap, &stats);
        pk_control_unlock(heap);
    }
    *counters = stats.counters;
    return sound;
}

bool picket_heap_stats(picket_heap *heap, picket_stats *stats, picket_fault *first)
{
    struct survey survey = {.stats = stats};
    picket_fault fault;
    memset(stats, 0, sizeof *stats);
    bool sound = pk_inspection_begin(heap, PICKET_OP_STATS, &fault);
    if (sound) {
        read_totals(heap, stats);
        sound = pk_walk(heap, count_block, &survey, &fault);
        pk_control_unlock(heap);
    }
    const size_t available = stats->free + stats->quarantined;
    stats->largest_request = survey.largest_run == 0 ? 0 : survey.largest_run - HEADER_SIZE;
    stats->fragmentation = thousandths(available - survey.largest_run, available);
    return inspection_result(sound, &fault, first);
}
