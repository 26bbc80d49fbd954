/* The list of the program's blocks. */
#include "scene.h"

#include "malloc/inspect/census.h"

static struct reach reach;

static const char *take_census(void)
{
    reach = reach_begin(0);
    return census_stop_and_take(&reach);
}

TEST_ROUNDS(only_live_blocks_are_listed, COUNT_OF(each_kind))
{
    const void *live = allocate(each_kind[round]);
    release(allocate(each_kind[round]));
    ck_assert_ptr_null(take_census());
    ck_assert_uint_eq(reach.blocks.count, 1);
    const struct reach_block *listed = reach.blocks.items;
    ck_assert(listed->start == (uintptr_t)live && listed->size == each_kind[round]);
    ck_assert(listed->site == block_at(live).owner && !listed->reached);
}

TEST(a_damaged_block_can_be_no_leak)
{
    void *block = overflowed(SMALL);
    ck_assert_ptr_null(take_census());
    ck_assert(reach.blocks.count == 1 && ((struct reach_block *)reach.blocks.items)->reached);
    flip(block, (ptrdiff_t)SMALL);
}

TEST(there_is_no_list_from_inside_the_allocator)
{
    (void)begin_call();
    ck_assert_pstr_eq(take_census(), OBSTACLE_BUSY);
    end_call();
}

TEST(there_is_no_list_while_an_arena_stays_locked)
{
    lose_spare_arena();
    ck_assert_pstr_eq(take_census(), OBSTACLE_BUSY);
}

TEST(there_is_no_list_without_memory)
{
    (void)allocate(SMALL);
    refuse(MAP, 0, 1);
    ck_assert_pstr_eq(take_census(), OBSTACLE_MEMORY);
}
