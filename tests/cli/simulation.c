/* What replay says about a heap is what a real one does: each address, and the smallest size. */
#include "cli/policy.h"
#include "cli/replay/search.h"
#include "support/suite.h"

#include <stdlib.h>

#define SLOTS       24
#define STEPS       400
#define BUFFER_SIZE 65536

static _Alignas(4096) uint8_t buffer[BUFFER_SIZE];
static struct step steps[STEPS];

static void make_steps(unsigned seed, bool with_alignment)
{
    bool live[SLOTS] = {false};
    for (struct step *step = steps; step < steps + STEPS; step++) {
        const uint32_t slot = (uint32_t)rand_r(&seed) % SLOTS;
        *step = (struct step){.slot = slot, .size = 1 + (uint64_t)rand_r(&seed) % (8U << slot % 8)};
        if (live[slot]) {
            step->kind = rand_r(&seed) % 2 == 0 ? STEP_RESIZE : STEP_FREE;
        } else if (with_alignment && rand_r(&seed) % 4 == 0) {
            step->alignment_bits = (uint16_t)(rand_r(&seed) % 9);
        }
        live[slot] = step->kind != STEP_FREE;
    }
}

static struct heap_shape shape_of(size_t size, picket_policy policy)
{
    const struct layout layout = layout_of(TARGET_HOST, PICKET_GRANULE);
    return (struct heap_shape){layout, policy, layout_granules(&layout, size)};
}

static picket_heap *real_heap(size_t size, picket_policy policy)
{
    picket_heap *heap = NULL;
    REQUIRE(picket_heap_init(&heap, buffer, size, &(picket_config){.policy = policy}) == PICKET_OK);
    return heap;
}

/* False if the request fails. */
static bool perform(picket_heap *heap, const struct step *step, void **block)
{
    if (step->kind == STEP_FREE) {
        picket_free(heap, *block);
        *block = NULL;
        return true;
    }
    void *result = step->kind == STEP_RESIZE
                       ? picket_realloc(heap, *block, step->size)
                       : picket_aligned_alloc(heap, (size_t)1 << step->alignment_bits, step->size);
    *block = result != NULL ? result : *block;
    return result != NULL;
}

static bool completes_on(picket_heap *heap)
{
    void *blocks[SLOTS] = {NULL};
    size_t done = 0;
    while (done < STEPS && perform(heap, &steps[done], &blocks[steps[done].slot])) {
        done++;
    }
    return done == STEPS;
}

static bool completes(size_t size, picket_policy policy)
{
    return completes_on(real_heap(size, policy));
}

TEST(a_buffer_has_the_capacity_that_the_layout_says)
{
    for (size_t size = PICKET_HEAP_MIN_SIZE; size <= BUFFER_SIZE; size += 1 + size / 2000) {
        const struct heap_shape shape = shape_of(size, PICKET_FIRST_FIT);
        picket_stats stats;
        REQUIRE(picket_heap_stats(real_heap(size, PICKET_FIRST_FIT), &stats, NULL));
        REQUIRE(stats.capacity == shape.granules * PICKET_GRANULE);
        REQUIRE(layout_buffer_size(&shape.layout, shape.granules) <= size);
        REQUIRE(layout_buffer_size(&shape.layout, shape.granules + 1) > size);
    }
}

/* The heaps are tight, so that requests fail and resizes have to slide. */
TEST_ROUNDS(each_block_lands_where_a_real_heap_puts_it, POLICY_COUNT)
{
    const picket_policy policy = (picket_policy)round;
    uint64_t failures = 0;
    for (unsigned seed = 0; seed < 300; seed++) {
        const size_t size = 2048 + 23 * seed;
        const struct heap_shape shape = shape_of(size, policy);
        const uint8_t *origin = buffer + layout_first_payload(&shape.layout, shape.granules);
        struct simulation *simulation = simulation_new(&shape);
        picket_heap *heap = real_heap(size, policy);
        void *blocks[SLOTS] = {NULL};
        make_steps(seed, true);
        for (const struct step *step = steps; step < steps + STEPS; step++) {
            const struct change change = simulation_apply(simulation, step);
            REQUIRE(perform(heap, step, &blocks[step->slot]) == !change.failed);
            REQUIRE(
                blocks[step->slot] ==
                (change.after.count != 0 ? origin + change.after.first * PICKET_GRANULE : NULL));
        }
        picket_counters counters;
        REQUIRE(picket_heap_counters(heap, &counters));
        REQUIRE(counters.peak == simulation_outcome(simulation)->peak_requested);
        REQUIRE(counters.failed_calls == simulation_outcome(simulation)->failures);
        failures += counters.failed_calls;
        simulation_free(simulation);
    }
    ck_assert_uint_gt(failures, 1000);
}

static struct smallest search(const struct heap_shape *largest)
{
    struct spool spool;
    REQUIRE(spool_open(&spool));
    for (const struct step *step = steps; step < steps + STEPS; step++) {
        REQUIRE(spool_add(&spool, step));
    }
    const struct smallest smallest = search_smallest(&spool, largest);
    spool_close(&spool);
    return smallest;
}

TEST_ROUNDS(the_smallest_heap_completes_and_a_byte_less_does_not, POLICY_COUNT)
{
    const struct heap_shape largest = shape_of(BUFFER_SIZE, (picket_policy)round);
    for (unsigned seed = 0; seed < 40; seed++) {
        make_steps(seed, seed % 2 == 0);
        const size_t size = layout_buffer_size(&largest.layout, search(&largest).granules);
        REQUIRE(completes(size, largest.policy));
        REQUIRE(!completes(size - 1, largest.policy));
    }
}

TEST(the_safe_size_holds_at_any_address)
{
    const struct heap_shape largest = shape_of(BUFFER_SIZE, PICKET_FIRST_FIT);
    for (unsigned seed = 0; seed < 40; seed++) {
        make_steps(seed, false);
        const size_t size = layout_unaligned_buffer_size(&largest.layout, search(&largest).safe);
        for (size_t offset = 0; offset < 64; offset++) {
            picket_heap *heap = NULL;
            REQUIRE(picket_heap_init(&heap, buffer + offset, size, NULL) == PICKET_OK);
            REQUIRE(completes_on(heap));
        }
    }
}

TEST(first_fit_is_proven_against_every_other_size)
{
    const struct heap_shape largest = shape_of(BUFFER_SIZE, PICKET_FIRST_FIT);
    unsigned irregular = 0;
    for (unsigned seed = 0; seed < 40; seed++) {
        make_steps(seed, false);
        const struct smallest smallest = search(&largest);
        REQUIRE(smallest.proven && smallest.safe >= smallest.granules);
        for (uint32_t granules = smallest.granules / 2; granules < smallest.safe + 50; granules++) {
            const bool fits =
                completes(layout_buffer_size(&largest.layout, granules), PICKET_FIRST_FIT);
            REQUIRE(granules >= smallest.granules || !fits);
            REQUIRE(granules < smallest.safe || fits);
            irregular += granules > smallest.granules && !fits;
        }
    }
    ck_assert_msg(irregular != 0, "no larger heap failed, so bisection would have done as well");
}
