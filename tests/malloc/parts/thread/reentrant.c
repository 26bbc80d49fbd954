/* Calls that interrupt another, as those of a signal handler do. */
#include "fixture.h"

#include "malloc/base/site.h"
#include "malloc/thread/overrides.h"
#include "malloc/thread/reentrant.h"

TEST(a_reentrant_call_is_served_from_the_spare_arena_and_counted)
{
    start_with("");
    const void *ordinary = allocate(1);
    (void)begin_call();
    uint8_t *block = memset(allocate(100), 1, 100);
    ck_assert(reentrant_owns(block) && !reentrant_owns(ordinary) && !reentrant_owns(&block));
    release(block);
    ck_assert(!reentrant_frees_are_waiting());
    ck_assert(allocate(100) == block && *block != 0);
    release(block);
    ck_assert(allocate_zeroed(100) == block && is_filled(block, 100, 0));
    end_call();
    ck_assert(usage_now().used_blocks == 2 && usage_now().in_use == 101);
    ck_assert(!site_is_exempt(block_at(block).owner));
    release(block);
    ASSERT_SOUND();
}

TEST(it_fails_without_memory_and_heeds_an_exemption)
{
    start_with("");
    (void)begin_call();
    refuse(MAP, 0, ALL);
    ck_assert_ptr_null(allocate_zeroed(100));
    refuse(MAP, 0, 0);
    overrides.exemptions = 1;
    const void *block = allocate(1);
    end_call();
    ck_assert(site_is_exempt(block_at(block).owner));
}

TEST_ROUNDS(it_measures_and_resizes_any_block_and_leaves_the_free_for_later, 2)
{
    const size_t size = round == 0 ? 100 : MIB;
    start_with("");
    uint8_t *block = memset(allocate(size), 'r', size);
    (void)begin_call();
    ck_assert(entry_measure(block, NULL) == size && slow_path_measure(block, NULL) == size);
    ck_assert(entry_measure(block + 1, NULL) == 0 && resize(block + 1, 1) == NULL);
    uint8_t *longer = resize(block, size + 1);
    const uint8_t *shorter = resize(longer, 50);
    end_call();
    ck_assert(is_filled(shorter, 50, 'r') && block_at(block).state == PICKET_BLOCK_LIVE);
    (void)allocate(2000);
    ck_assert(block_at(block).state == PICKET_BLOCK_QUARANTINED && !reentrant_frees_are_waiting());
    ASSERT_SOUND();
}

TEST_ROUNDS(a_bad_free_of_a_spare_block_is_reported_by_the_next_call, 2)
{
    start_with("on_fault=continue");
    (void)begin_call();
    uint8_t *block = allocate(10);
    block[10] ^= (uint8_t)round;
    release(block + 1 - round);
    end_call();
    release(allocate(MIB));
    const struct finding *finding =
        only_finding(round == 0 ? PICKET_FAULT_INTERIOR_POINTER : PICKET_FAULT_OVERFLOW);
    ck_assert_str_eq(finding->noticed_by, "a free that was put off");
}

TEST(up_to_1024_frees_can_wait)
{
    static void *blocks[DEFERRED_MAX + 1];
    start_with("");
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        blocks[i] = allocate(1);
    }
    (void)begin_call();
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        REQUIRE(!reentrant_lost_track() && reentrant_has_room() == (i < DEFERRED_MAX / 2));
        release(blocks[i]);
    }
    end_call();
    ck_assert(reentrant_lost_track() && reentrant_deferred_count == DEFERRED_MAX);
    release(allocate(2000));
    ck_assert(usage_now().used_blocks == 1 && reentrant_take_deferred() == NULL);
}

TEST(a_spare_block_waits_too_if_its_arena_is_locked)
{
    start_with("");
    (void)begin_call();
    void *block = allocate(10);
    SPARE_ARENA->lock.state = LOCK_HELD;
    release(block);
    SPARE_ARENA->lock.state = LOCK_OPEN;
    end_call();
    ck_assert(reentrant_frees_are_waiting() && reentrant_lost_track());
}
