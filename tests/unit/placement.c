/* Which hole each policy picks. */
#include "fixture.h"

/* Holes of 6, 3, 9, 3 and 9 granules, and no other free memory. */
static void make_holes(picket_policy policy, uint8_t *holes[5])
{
    const size_t sizes[] = {6, 3, 9, 3, 9};
    start_with((picket_config){.policy = policy});
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        holes[i] = take(units(sizes[i]));
        take(0);
    }
    take_the_rest();
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        picket_free(heap, holes[i]);
    }
}

TEST(first_fit_takes_the_lowest_hole)
{
    uint8_t *holes[5];
    make_holes(PICKET_FIRST_FIT, holes);
    ck_assert_ptr_eq(take(units(7)), holes[2]);
    ck_assert_ptr_eq(take(units(3)), holes[0]);
    ck_assert_ptr_eq(take(units(4)), holes[4]);
}

TEST(best_fit_takes_the_smallest_hole)
{
    uint8_t *holes[5];
    make_holes(PICKET_BEST_FIT, holes);
    ck_assert_ptr_eq(take(units(2)), holes[1]);
    ck_assert_ptr_eq(take(units(3)), holes[3]);
    ck_assert_ptr_eq(take(units(7)), holes[2]);
}

TEST(worst_fit_takes_the_largest_hole)
{
    uint8_t *holes[5];
    make_holes(PICKET_WORST_FIT, holes);
    ck_assert_ptr_eq(take(units(4)), holes[2]);
    ck_assert_ptr_eq(take(units(4)), holes[4]);
    ck_assert_ptr_eq(take(units(2)), holes[0]);
}

TEST(next_fit_goes_on_from_the_last_hole_and_wraps)
{
    uint8_t *holes[5];
    make_holes(PICKET_NEXT_FIT, holes);
    ck_assert_ptr_eq(take(units(9)), holes[2]);
    ck_assert_ptr_eq(take(units(3)), holes[3]);
    ck_assert_ptr_eq(take(units(8)), holes[4]);
    ck_assert_ptr_eq(take(units(2)), holes[0]);
}

TEST(the_policy_can_change_on_a_heap_in_use)
{
    uint8_t *holes[5];
    make_holes(PICKET_FIRST_FIT, holes);
    ck_assert_int_eq(picket_heap_set_policy(heap, PICKET_BEST_FIT), PICKET_OK);
    ck_assert_int_eq(picket_heap_set_policy(heap, (picket_policy)4), PICKET_ERROR_CONFIG);
    ck_assert_int_eq(picket_heap_set_policy(NULL, PICKET_FIRST_FIT), PICKET_ERROR_NULL);
    ck_assert_ptr_eq(take(units(3)), holes[1]);
}

struct search {
    picket_policy policy;
    size_t size;
    uintptr_t last_used;
    picket_block choice;
};

static bool is_better(const struct search *search, const picket_block *hole)
{
    switch (search->policy) {
    case PICKET_BEST_FIT:
        return hole->extent < search->choice.extent;
    case PICKET_WORST_FIT:
        return hole->extent > search->choice.extent;
    case PICKET_NEXT_FIT:
        return (uintptr_t)search->choice.address < search->last_used &&
               (uintptr_t)hole->address >= search->last_used;
    default:
        return false;
    }
}

static bool consider(const picket_block *block, void *context)
{
    struct search *search = context;
    if (block->state == PICKET_BLOCK_FREE && block->size >= search->size &&
        (search->choice.address == NULL || is_better(search, block))) {
        search->choice = *block;
    }
    return true;
}

TEST_ROUNDS(the_index_agrees_with_a_linear_search, 4)
{
    void *slots[200] = {0};
    struct search search = {.policy = (picket_policy)round};
    start_in(arena + HEAP_SIZE, 2 * HEAP_SIZE, (picket_config){.policy = search.policy});
    ck_assert_int_eq(picket_heap_add_region(heap, arena, HEAP_SIZE / 2), PICKET_OK);
    for (int step = 0; step < 1500; step++) {
        void **slot = &slots[random_below(COUNT_OF(slots))];
        picket_free(heap, *slot);
        search.size = random_below(1 + random_below(4 * KIB));
        search.choice.address = NULL;
        REQUIRE(picket_heap_walk(heap, consider, &search, NULL));
        *slot = picket_malloc(heap, search.size);
        REQUIRE(*slot == search.choice.address);
        search.last_used = *slot != NULL ? (uintptr_t)*slot : search.last_used;
    }
    ck_assert(is_sound());
}
