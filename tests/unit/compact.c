/* The compact build: each kind of fault, what it leaves out, and how it goes on after damage. */
#include "core/checks.h"
#include "core/control.h"
#include "fixture.h"

static uint8_t *blocks[6];

#define SIZE (units(4) - 2)

static void make_blocks(picket_config config)
{
    config.current_owner = name_caller;
    start_with(config);
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        caller = (picket_owner)(10 + i);
        blocks[i] = take(SIZE);
    }
}

/* Fills the heap without a report, and none of what it hands out may touch the damaged block. */
static void expect_service_around(const uint8_t *damaged)
{
    size_t served = 0;
    for (uint8_t *block = NULL; (block = picket_malloc(heap, units(2))) != NULL; served++) {
        REQUIRE(block + units(2) <= damaged || block >= damaged + units(2));
    }
    ck_assert(served > HEAP_SIZE / (3 * PICKET_GRANULE));
    ck_assert_uint_eq(take_fault_count(), 0);
}

static bool never_retry(picket_heap *asking, size_t size, void *context)
{
    (void)asking, (void)size, (void)context;
    return false;
}

static void ignore_event(const picket_event *event, void *context)
{
    (void)event, (void)context;
}

TEST(what_is_left_out_is_refused)
{
    const picket_config configs[] = {{.policy = PICKET_BEST_FIT},
                                     {.out_of_memory = never_retry},
                                     {.on_event = ignore_event},
                                     {.poison_limit = 64}};
    for (size_t i = 0; i < COUNT_OF(configs); i++) {
        ck_assert_int_eq(picket_heap_init(&heap, arena, HEAP_SIZE, &configs[i]),
                         PICKET_ERROR_CONFIG);
    }
    start();
    ck_assert_int_eq(picket_heap_set_policy(heap, PICKET_NEXT_FIT), PICKET_ERROR_CONFIG);
    ck_assert_int_eq(picket_heap_set_policy(heap, PICKET_FIRST_FIT), PICKET_OK);
}

TEST_ROUNDS(each_bad_pointer_has_its_name_and_changes_nothing, 2)
{
    make_blocks((picket_config){.quarantine_slots = (size_t)round});
    picket_free(heap, blocks[2]);
    picket_free(heap, blocks[2]);
    EXPECT_FAULT(take_fault(), PICKET_FAULT_DOUBLE_FREE, blocks[2], 0);
    ck_assert_ptr_eq(picket_realloc(heap, blocks[2], 1), NULL);
    EXPECT_FAULT(take_fault(), PICKET_FAULT_USE_OF_FREED, blocks[2], 0);
    ck_assert_uint_eq(picket_usable_size(heap, blocks[1] + 3), 0);
    EXPECT_FAULT(take_fault(), PICKET_FAULT_INTERIOR_POINTER, blocks[1], 3);
    picket_free(heap, blocks[5] + KIB);
    ck_assert_int_eq(take_fault().kind, PICKET_FAULT_WILD_POINTER);
    picket_free(heap, arena + HEAP_SIZE);
    EXPECT_FAULT(take_fault(), PICKET_FAULT_OUTSIDE_HEAP, NULL, 0);
    EXPECT_LAYOUT(round == 0 ? "L4 L4 F4 L4 L4 L4 F" : "L4 L4 Q4 L4 L4 L4 F");
}

TEST_ROUNDS(an_overflow_by_one_byte_is_found_with_any_slack, PICKET_GRANULE)
{
    const size_t size = units(4) - (size_t)round;
    start_with((picket_config){.current_owner = name_caller});
    caller = 7;
    uint8_t *block = take(size);
    (void)take(1);
    block[size] = 0;
    EXPECT_FAULT(finding(), PICKET_FAULT_OVERFLOW, block, size);
    picket_free(heap, block);
    const picket_fault fault = take_fault();
    EXPECT_FAULT(fault, PICKET_FAULT_OVERFLOW, block, size);
    ck_assert(fault.size == size && fault.owner == 7);
    expect_service_around(block);
}

TEST(a_block_that_was_underflowed_stays_with_its_owner)
{
    make_blocks((picket_config){0});
    blocks[1][-1] = 0;
    EXPECT_FAULT(finding(), PICKET_FAULT_DAMAGED_HEADER, blocks[1], -1);
    ck_assert_ptr_eq(picket_realloc(heap, blocks[1], 1), NULL);
    EXPECT_FAULT(take_fault(), PICKET_FAULT_DAMAGED_HEADER, blocks[1], -1);
    picket_free(heap, blocks[1]);
    EXPECT_FAULT(take_fault(), PICKET_FAULT_DAMAGED_HEADER, blocks[1], -1);
    ck_assert(is_filled(blocks[1], SIZE));
    expect_service_around(blocks[1]);
}

TEST(a_write_to_a_hole_retires_what_was_to_be_handed_out)
{
    make_blocks((picket_config){0});
    picket_free(heap, blocks[1]);
    blocks[1][3] = 0;
    (void)take(units(2));
    EXPECT_FAULT(take_fault(), PICKET_FAULT_WRITE_AFTER_FREE, blocks[1], 3);
    EXPECT_LAYOUT("L4 R2 L2 L4 L4 L4 L4 F");
    expect_service_around(blocks[1]);
}

TEST(a_block_damaged_in_quarantine_never_leaves_it)
{
    make_blocks((picket_config){.quarantine_slots = 4});
    picket_free(heap, blocks[1]);
    picket_free(heap, blocks[2]);
    blocks[1][3] = 0;
    picket_heap_drain(heap);
    const picket_fault fault = take_fault();
    EXPECT_FAULT(fault, PICKET_FAULT_WRITE_AFTER_FREE, blocks[1], 3);
    ck_assert(fault.size == SIZE && fault.owner == 11);
    ck_assert_str_eq(layout(), "L4 Q4 F4 L4 L4 L4 F");
    expect_service_around(blocks[1]);
}

TEST(a_call_reports_the_first_damage_that_it_meets)
{
    make_blocks((picket_config){0});
    picket_free(heap, blocks[2]);
    memset(blocks[1], 'x', units(7));
    (void)take(units(2));
    EXPECT_FAULT(take_fault(), PICKET_FAULT_OVERFLOW, blocks[1], units(4));
    expect_service_around(blocks[2]);
}

TEST(an_overflow_into_a_hole_is_still_known_when_its_block_is_freed)
{
    start();
    uint8_t *block = take(units(2));
    block[units(2)] = 0;
    (void)take(1);
    EXPECT_FAULT(take_fault(), PICKET_FAULT_OVERFLOW, block, units(2));
    picket_free(heap, block);
    EXPECT_FAULT(take_fault(), PICKET_FAULT_OVERFLOW, block, units(2));
    expect_service_around(block);
}

TEST(a_stray_hole_bit_leads_nobody_into_a_live_block)
{
    make_blocks((picket_config){0});
    struct region *region = heap->regions.to;
    region->shape.words[0].hole ^= bit_at(granule_of(region, blocks[1]) + 1);
    picket_free(heap, blocks[4]);
    ck_assert_ptr_eq(take(1), blocks[4]);
    ck_assert(is_filled(blocks[1], SIZE));
    ck_assert_int_eq(finding().kind, PICKET_FAULT_DAMAGED_INDEX);
}

TEST(a_hole_listed_past_the_end_of_its_region_stops_the_heap)
{
    start();
    take_the_rest();
    struct region *region = heap->regions.to;
    const granule beyond = region->shape.granules + 1;
    ck_assert_uint_eq(word_of(beyond), last_word(region));
    flip_start(region, beyond);
    index_mark(region, beyond, true);
    ck_assert_ptr_eq(picket_malloc(heap, 1), NULL);
    ck_assert_int_eq(take_fault().part, PICKET_PART_BITMAP);
}

TEST_ROUNDS(a_slot_that_points_at_another_block_is_damage_to_the_index, 2)
{
    make_blocks((picket_config){.quarantine_slots = 4, .quarantine_bytes = KIB});
    uint8_t *large = take(2 * KIB);
    picket_free(heap, blocks[1]);
    quarantine_slot(heap, 0)->block = large + (size_t)round * PICKET_GRANULE;
    picket_heap_drain(heap);
    ck_assert_int_eq(take_fault().part, PICKET_PART_QUARANTINE);
}

TEST(a_failed_call_that_retires_damage_does_not_mislead_a_verifier_under_way)
{
    picket_verify_cursor cursor = {0};
    make_blocks((picket_config){0});
    take_the_rest();
    picket_free(heap, blocks[1]);
    ck_assert_int_eq(picket_heap_verify_step(heap, &cursor, 0, NULL), PICKET_VERIFY_MORE);
    blocks[1][3] = 0;
    ck_assert_ptr_eq(picket_malloc(heap, units(3)), NULL);
    EXPECT_FAULT(take_fault(), PICKET_FAULT_WRITE_AFTER_FREE, blocks[1], 3);
    ck_assert_int_eq(picket_heap_verify_step(heap, &cursor, SIZE_MAX, NULL), PICKET_VERIFY_SOUND);
}

TEST(a_field_that_only_the_full_build_sets_cannot_silence_the_verifier)
{
    make_blocks((picket_config){0});
    heap->uncounted = 1;
    heap->tally.in_use--;
    ck_assert_int_eq(finding().part, PICKET_PART_COUNTERS);
}

TEST(damage_to_the_index_stops_the_heap)
{
    make_blocks((picket_config){0});
    struct region *region = heap->regions.to;
    region->shape.words[0].start ^= bit_at(granule_of(region, blocks[1]));
    picket_free(heap, blocks[1]);
    ck_assert_int_eq(take_fault().kind, PICKET_FAULT_DAMAGED_INDEX);
    ck_assert_ptr_eq(picket_malloc(heap, 1), NULL);
    ck_assert_uint_eq(take_fault_count(), 0);
}

TEST(damage_to_the_control_block_stops_the_heap)
{
    make_blocks((picket_config){0});
    *(uint8_t *)heap ^= 1;
    ck_assert_ptr_eq(picket_malloc(heap, 1), NULL);
    EXPECT_FAULT(take_fault(), PICKET_FAULT_DAMAGED_CONTROL, heap, 0);
    ck_assert_ptr_eq(picket_malloc(heap, 1), NULL);
    ck_assert_uint_eq(take_fault_count(), 0);
}
