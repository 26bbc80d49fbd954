/* Applying a trace's steps to the core's index. */
#include "cli/replay/simulation.h"

#include "cli/memory.h"
#include "core/index/placement.h"

#include <stdlib.h>

struct simulated_block {
    struct extent extent;
    uint64_t size;
};

struct simulation {
    picket_heap heap; /* placement reads only its policy, its rover and its link to the region */
    struct region *region;
    void *index;
    unsigned granule_bits;
    uint64_t origin; /* the first granule's distance from the buffer's start, in granules */
    struct simulated_block *blocks;
    size_t block_capacity;
    struct outcome outcome;
};

uint32_t simulation_ceiling(const struct layout *layout)
{
    const size_t granules = layout_granules(layout, layout->largest_buffer);
    return (uint32_t)(granules < SIZE_MAX / 2 / GRANULE ? granules : SIZE_MAX / 2 / GRANULE);
}

struct simulation *simulation_new(const struct heap_shape *shape)
{
    struct simulation *simulation = zeroed_array(1, sizeof *simulation);
    /* The index comes first in a region, so only that part has to exist. */
    const size_t size = pk_region_size_for(shape->granules);
    simulation->index = zeroed_array(size - shape->granules * GRANULE, 1);
    simulation->region = pk_region_make(simulation->index, size, simulation->index, true);
    link_set(&simulation->region->next, NULL);
    link_set(&simulation->heap.regions, simulation->region);
    simulation->heap.policy = (uint8_t)shape->policy;
    simulation->granule_bits = (unsigned)__builtin_ctzll(shape->layout.granule);
    simulation->origin =
        layout_first_payload(&shape->layout, shape->granules) >> simulation->granule_bits;
    return simulation;
}

void simulation_free(struct simulation *simulation)
{
    free(simulation->blocks);
    free(simulation->index);
    free(simulation);
}

const struct outcome *simulation_outcome(const struct simulation *simulation)
{
    return &simulation->outcome;
}

static granule at_most_too_many(uint64_t granules)
{
    return granules < GRANULES_TOO_MANY ? (granule)granules : GRANULES_TOO_MANY;
}

static granule granules_needed(const struct simulation *simulation, uint64_t size)
{
    return at_most_too_many(((size + HEADER_SIZE - 1) >> simulation->granule_bits) + 1);
}

static void release(struct span span)
{
    index_merge(hole_before(span.region, span.first), span, hole_at(span.region, span_end(span)));
}

/* Gives back all but the first `count` granules. */
static struct span trim(struct span span, granule count)
{
    if (count < span.count) {
        flip_start(span.region, span.first + count);
        release(span_after(span, count));
    }
    return span_front(span, count);
}

/* Adds the front of the hole after the span, until that has at least `count` granules. */
static struct span extend(struct span span, struct span hole, granule count)
{
    if (count <= span.count) {
        return span;
    }
    index_take(hole, count - span.count);
    flip_start(span.region, hole.first);
    return span_front(span, count);
}

/* `alignment` is in granules. */
static struct span allocate(struct simulation *simulation, granule need, granule alignment)
{
    struct span hole;
    if (!place(&simulation->heap, at_most_too_many((uint64_t)need + alignment - 1), &hole)) {
        return (struct span){NULL, 0, 0};
    }
    const granule gap = (granule)(-(simulation->origin + hole.first) & (alignment - 1));
    index_take(hole, gap + need);
    if (gap != 0) {
        flip_start(hole.region, hole.first + gap);
        release(span_front(hole, gap));
    }
    return (struct span){hole.region, hole.first + gap, need};
}

/* As core/resize.c: in place, else by moving, else by sliding down. */
static struct span resize(struct simulation *simulation, struct span block, granule need)
{
    const struct span right = hole_at(block.region, span_end(block));
    const granule top = block.region->top;
    if (need <= block.count + right.count) {
        return trim(extend(block, right, need), need);
    }
    const struct span moved = allocate(simulation, need, 1);
    simulation->outcome.cramped |= moved.count == 0 || span_end(block) == top;
    if (moved.count != 0) {
        release(block);
        return moved;
    }
    const struct span left = hole_before(block.region, block.first);
    if (need > left.count + block.count + right.count) {
        return moved;
    }
    index_take(left, left.count);
    flip_start(block.region, block.first);
    return trim(extend(span_front(left, left.count + block.count), right, need), need);
}

static struct simulated_block *held_in(struct simulation *simulation, uint32_t slot)
{
    const size_t had = simulation->block_capacity;
    if (slot >= had) {
        simulation->block_capacity = 2 * (size_t)slot + 64;
        simulation->blocks = resize_array(simulation->blocks, simulation->block_capacity,
                                          sizeof(struct simulated_block));
        memset(simulation->blocks + had, 0,
               (simulation->block_capacity - had) * sizeof(struct simulated_block));
    }
    return &simulation->blocks[slot];
}

/* The block as it is after the step; empty after a free or a failure. */
static struct span perform(struct simulation *simulation, const struct step *step,
                           struct extent extent)
{
    const struct span block = {simulation->region, extent.first, extent.count};
    if (step->kind == STEP_FREE) {
        if (block.count != 0) {
            release(block);
        }
        return span_front(block, 0);
    }
    const granule need = granules_needed(simulation, step->size);
    if (block.count != 0) {
        return resize(simulation, block, need);
    }
    const granule alignment = (granule)1 << step->alignment_bits >> simulation->granule_bits;
    simulation->outcome.over_aligned |= alignment > 1;
    return allocate(simulation, need, alignment > 1 ? alignment : 1);
}

static void count_failure(struct simulation *simulation, const struct step *step)
{
    struct outcome *outcome = &simulation->outcome;
    struct region *region = simulation->region;
    if (outcome->failures++ == 0) {
        const granule top = top_hole(region).count;
        outcome->first_failure.line = step->line;
        outcome->first_failure.size = step->size;
        outcome->first_failure.free = region->shape.granules - outcome->occupied;
        outcome->first_failure.largest_hole = top > region->largest ? top : region->largest;
    }
}

static void count_change(struct simulation *simulation, struct simulated_block before,
                         struct simulated_block after)
{
    struct outcome *outcome = &simulation->outcome;
    outcome->requested += after.size - before.size;
    outcome->occupied += after.extent.count - before.extent.count;
    if (outcome->requested > outcome->peak_requested) {
        outcome->peak_requested = outcome->requested;
    }
    if (outcome->occupied > outcome->peak_occupied) {
        outcome->peak_occupied = outcome->occupied;
    }
    if (simulation->region->fresh > outcome->reach) {
        outcome->reach = simulation->region->fresh;
        outcome->resize_reach = before.extent.count != 0 ? outcome->reach : outcome->resize_reach;
    }
}

struct change simulation_apply(struct simulation *simulation, const struct step *step)
{
    struct simulated_block *held = held_in(simulation, step->slot);
    const struct simulated_block before = *held;
    const struct span span = perform(simulation, step, before.extent);
    if (span.count == 0 && step->kind != STEP_FREE) {
        count_failure(simulation, step);
        return (struct change){before.extent, before.extent, true};
    }
    *held = (struct simulated_block){{span.first, span.count}, span.count != 0 ? step->size : 0};
    count_change(simulation, before, *held);
    return (struct change){before.extent, held->extent, false};
}
