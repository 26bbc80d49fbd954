/* picket_process_walk. */
#include "scene.h"

static struct {
    size_t count, most;
    picket_block blocks[256];
} seen = {.most = COUNT_OF(seen.blocks)};

static picket_fault fault;

static bool note_block(const picket_block *block, void *context)
{
    REQUIRE(context == &seen && seen.count < seen.most && block->address != NULL);
    seen.blocks[seen.count++] = *block;
    return seen.count < seen.most;
}

static bool walk(void)
{
    seen.count = 0;
    fault.kind = PICKET_FAULT_OVERLAP;
    const bool sound = picket_process_walk(note_block, &seen, &fault);
    ck_assert_int_eq(fault.operation, PICKET_OP_WALK);
    return sound;
}

static picket_block seen_at(const void *address)
{
    size_t i = 0;
    while (seen.blocks[i].address != address) {
        REQUIRE(++i < seen.count);
    }
    return seen.blocks[i];
}

TEST_ROUNDS(live_and_freed_blocks_are_visited, COUNT_OF(each_kind))
{
    const void *live = allocate(each_kind[round]);
    void *freed = allocate(each_kind[round]);
    release(freed);
    const size_t mappings = own_mappings();
    ck_assert(walk() && fault.kind == PICKET_FAULT_NONE);
    ck_assert(seen_at(live).state == PICKET_BLOCK_LIVE && seen_at(live).size == each_kind[round]);
    ck_assert_int_eq(seen_at(freed).state, PICKET_BLOCK_QUARANTINED);
    ck_assert_uint_eq(own_mappings(), mappings);
}

TEST(a_visitor_may_stop_the_walk)
{
    (void)allocate(SMALL);
    seen.most = 1;
    ck_assert(picket_process_walk(note_block, &seen, NULL) && seen.count == 1);
}

TEST(the_walk_goes_on_past_damage_and_returns_the_first)
{
    start_with("on_fault=continue");
    const void *large = overflowed(LARGE);
    ck_assert(!walk() && fault.kind == PICKET_FAULT_OVERFLOW && fault.block == large);
    const void *small = overflowed(SMALL);
    ck_assert(!walk() && fault.block == small);
    ck_assert_int_eq(seen_at(small).state, PICKET_BLOCK_DAMAGED);
    ck_assert_int_eq(seen_at(large).state, PICKET_BLOCK_DAMAGED);
}

static void *allocate_into(void *place)
{
    *(void **)place = allocate(SMALL);
    return NULL;
}

TEST(blocks_from_one_stack_have_one_owner_whatever_their_thread)
{
    void *blocks[2];
    start_with("mode=debug");
    run_in_thread(allocate_into, &blocks[0]);
    run_in_thread(allocate_into, &blocks[1]);
    ck_assert(walk());
    ck_assert_uint_eq(seen_at(blocks[0]).owner, seen_at(blocks[1]).owner);
    ck_assert_uint_eq(block_at(blocks[0]).owner, seen_at(blocks[1]).owner);
}

static void assert_no_walk(void)
{
    ck_assert(!walk() && seen.count == 0 && fault.kind == PICKET_FAULT_NONE);
}

TEST(nothing_is_visited_unless_all_can_be)
{
    (void)allocate(SMALL);
    (void)begin_call();
    assert_no_walk();
    end_call();
    refuse(MAP, 0, 1);
    assert_no_walk();
    lose_spare_arena();
    assert_no_walk();
}
