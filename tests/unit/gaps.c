/* Behaviour that a planted bug once changed with no test noticing. See ci/mutate. */
#include "fixture.h"

#include "core/checks.h"
#include "core/control.h"

#include <sys/mman.h>
#include <unistd.h>

static void wipe_header(uint8_t *block)
{
    memset(block - PICKET_HEADER_SIZE, 'x', PICKET_HEADER_SIZE);
}

static bool never_asked(picket_heap *asker, size_t region_size, void *context)
{
    (void)asker;
    (void)region_size;
    (void)context;
    ck_abort_msg("a hook was called through a damaged control block");
    return false;
}

TEST(a_damaged_control_block_is_reported_before_more_memory_is_asked_for)
{
    start_with((picket_config){.out_of_memory = never_asked});
    heap->settings.quarantine_bytes ^= 1;
    ck_assert_ptr_eq(picket_malloc(heap, HEAP_SIZE), NULL);
    ck_assert_int_eq(take_fault().kind, PICKET_FAULT_DAMAGED_CONTROL);
}

TEST(the_same_change_to_two_words_breaks_a_seal)
{
    uintptr_t words[2] = {1, 2};
    const uintptr_t seal = pk_seal_words(words, sizeof words);
    for (uintptr_t bit = 1; bit != 0; bit <<= 1) {
        words[0] = 1 ^ bit;
        words[1] = 2 ^ bit;
        ck_assert(pk_seal_words(words, sizeof words) != seal);
    }
}

TEST(the_first_byte_of_every_header_is_plausible)
{
    for (unsigned state = STATE_HOLE; state <= STATE_RETIRED; state++) {
        const struct header header = header_of((enum block_state)state, GRANULE - 1, 0);
        ck_assert(header_edge_is_plausible((uint8_t)header.bits));
    }
}

TEST(the_byte_above_the_last_state_is_not)
{
    const struct header last = header_of(STATE_RETIRED, 0, 0);
    ck_assert(!header_edge_is_plausible((uint8_t)(last.bits + (1U << HEADER_STATE_SHIFT))));
}

TEST(a_poison_limit_above_the_largest_is_none)
{
    ck_assert_uint_eq(poison_limit_unpack(poison_limit_pack(PICKET_POISON_LIMIT_MAX)),
                      PICKET_POISON_LIMIT_MAX);
    ck_assert_uint_eq(poison_limit_unpack(poison_limit_pack(PICKET_POISON_LIMIT_MAX + 1)),
                      POISON_UNLIMITED);
}

TEST(a_grown_block_does_not_show_the_header_that_it_swallowed)
{
    uint8_t header[PICKET_HEADER_SIZE];
    start();
    uint8_t *block = take(units(2));
    memcpy(header, block + units(2), sizeof header);
    ck_assert_ptr_eq(picket_realloc(heap, block, units(4)), block);
    ck_assert(memcmp(header, block + units(2), sizeof header) != 0);
}

TEST(a_lost_header_counts_out_the_least_that_its_block_can_have_held)
{
    start();
    uint8_t *block = take(units(3) + 1);
    take(100);
    wipe_header(block);
    picket_free(heap, block);
    ck_assert_int_eq(take_fault().kind, PICKET_FAULT_DAMAGED_HEADER);
    ck_assert_uint_eq(stats().counters.in_use, 100);
}

TEST(a_stale_pointer_to_the_last_hole_is_suspected_of_wiping_its_header)
{
    start();
    const uint8_t *left = take(units(2));
    uint8_t *stale = take(units(2));
    picket_free(heap, stale);
    wipe_header(stale);
    picket_free(heap, stale);
    ck_assert_uint_eq(take_fault_count(), 2);
    ck_assert_uint_eq(picket_usable_size(heap, left), units(2));
    EXPECT_LAYOUT("L2 F");
}

TEST(a_large_freed_block_that_is_cleared_whole_is_found)
{
    start_with((picket_config){.quarantine_slots = 2});
    uint8_t *block = take(units(100));
    picket_free(heap, block);
    memset(block, 0, units(100));
    picket_heap_drain(heap);
    EXPECT_FAULT(take_fault(), PICKET_FAULT_WRITE_AFTER_FREE, block, 0);
}

TEST(slots_take_just_their_own_bytes_and_may_leave_only_the_smallest_region)
{
    const size_t slots = 128;
    const size_t front = sizeof(picket_heap) + slots * 2 * sizeof(void *);
    const size_t size = front + sizeof(uint64_t) + PICKET_REGION_MIN_SIZE;
    const picket_config config = test_config((picket_config){.quarantine_slots = slots});
    ck_assert_int_eq(picket_heap_init(&heap, arena, size - 1, &config), PICKET_ERROR_TOO_SMALL);
    start_in(arena, size, config);
    ck_assert((size_t)((uint8_t *)heap->regions.to - arena) - front < sizeof(uint64_t));
}

TEST(a_region_gains_a_granule_at_just_the_size_that_is_asked_for_it)
{
    const size_t size = pk_region_size_for(100);
    for (size_t short_by = 0; short_by <= 1; short_by++) {
        start();
        const size_t before = stats().capacity;
        ck_assert_int_eq(picket_heap_add_region(heap, arena + HEAP_SIZE, size - short_by),
                         PICKET_OK);
        ck_assert_uint_eq(stats().capacity - before, (100 - short_by) * PICKET_GRANULE);
    }
}

TEST(the_quarantine_does_not_exceed_its_budget_by_a_byte)
{
    start_with((picket_config){.quarantine_slots = 4, .quarantine_bytes = 4 * PICKET_GRANULE - 1});
    uint8_t *first = take(units(2));
    uint8_t *second = take(units(2));
    picket_free(heap, first);
    picket_free(heap, second);
    EXPECT_LAYOUT("F2 Q2 F");
}

/* Damages the bitmap and the tree alike, so that only the block's header says otherwise. */
static void list_as_hole(const uint8_t *block)
{
    struct region *region = heap->regions.to;
    index_list(span_at(region, granule_of(region, block)));
}

TEST(a_block_in_quarantine_is_not_handed_out_on_the_word_of_the_index)
{
    start_with((picket_config){.quarantine_slots = 4});
    uint8_t *waiting = take(units(2));
    take(units(2));
    picket_free(heap, waiting);
    list_as_hole(waiting);
    ck_assert(picket_malloc(heap, units(2)) != waiting);
    ck_assert_int_eq(take_fault().kind, PICKET_FAULT_DAMAGED_INDEX);
}

TEST(a_live_block_is_not_merged_on_the_word_of_the_index)
{
    start();
    uint8_t *left = take(units(2));
    const uint8_t *live = take(units(2));
    take(units(2));
    list_as_hole(live);
    picket_free(heap, left);
    ck_assert_int_eq(take_fault().kind, PICKET_FAULT_DAMAGED_INDEX);
    ck_assert(header_is_intact(heap->settings.key, live));
}

/* The bitmap ends against a closed page. With no start left, a scan stops at the end. */
TEST(a_scan_finds_a_start_at_any_distance_and_stays_inside_the_bitmap)
{
    const uint32_t words = 30;
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    uint8_t *pages = map_pages(2 * page);
    ck_assert_int_eq(mprotect(pages + page, page, PROT_NONE), 0);
    struct region region = {0};
    region.shape.words = (struct bitmap_word *)(void *)(pages + page) - words;
    region.shape.granules = words * BITSET_BITS - 1;
    for (granule from = 1; from < region.shape.granules; from += BITSET_BITS) {
        for (granule target = from + 1; target < region.shape.granules; target += 7) {
            flip_start(&region, target);
            REQUIRE(next_start(&region, from) == target);
            flip_start(&region, target);
        }
        REQUIRE(next_start(&region, from) == region.shape.granules);
    }
    munmap(pages, 2 * page);
}
