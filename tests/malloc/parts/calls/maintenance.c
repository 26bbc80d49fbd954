/* The delayed work that calls do. */
#include "fixture.h"

#include "malloc/arena/remote_free.h"
#include "malloc/large/large.h"
#include "malloc/maintenance.h"

static void maintain_after(uint64_t milliseconds)
{
    now_ms += milliseconds;
    maintenance_run_if_due(begin_call());
    end_call();
}

/* Makes use fall in an arena, which a maintenance will purge once the delay is over. */
static struct arena *with_free_pages(struct arena *arena)
{
    (void)begin_call();
    REQUIRE(arena_lock(arena));
    arena->purge = (struct purge_state){.peak = MIB, .low_since = now_ms};
    arena_unlock(arena);
    end_call();
    return arena;
}

static bool was_purged(const struct arena *arena)
{
    return arena->purge.low_since == 0;
}

TEST(maintenance_is_done_once_in_a_tenth_of_a_second)
{
    start_with("release_delay=1");
    maintain_after(0);
    const struct arena *first = with_free_pages(&arenas[0]);
    const struct arena *last = with_free_pages(&arenas[15]);
    maintain_after(99);
    ck_assert(!was_purged(first));
    maintain_after(1);
    ck_assert(was_purged(first) && was_purged(last));
}

TEST(it_passes_by_an_arena_that_is_locked)
{
    start_with("release_delay=1");
    struct arena *arena = with_free_pages(&arenas[1]);
    arena->lock.state = LOCK_HELD;
    maintain_after(100);
    arena->lock.state = LOCK_OPEN;
    ck_assert(!was_purged(arena));
}

TEST(the_debugging_modes_look_at_the_clock_once_in_15_calls)
{
    start_with("mode=debug:release_delay=1");
    const struct arena *arena = with_free_pages(&arenas[1]);
    now_ms += 100;
    for (size_t i = 0; i < 7; i++) {
        release(allocate(1));
    }
    ck_assert(!was_purged(arena));
    (void)allocate(1);
    ck_assert(was_purged(arena));
}

static void *allocate_and_leave_a_freed_block(void *unused)
{
    release(allocate(1));
    return unused;
}

TEST(it_takes_back_what_a_thread_left)
{
    start_with("");
    run_in_thread(allocate_and_leave_a_freed_block, NULL);
    maintain_after(100);
    ck_assert_uint_eq(usage_now().held_blocks, 1);
    maintain_after(1000);
    ck_assert_uint_eq(usage_now().held_blocks, 0);
}

TEST_ROUNDS(remote_frees_are_merged_by_maintenance_or_on_demand, 3)
{
    start_with("");
    release(allocate(1));
    struct small_bin *bin = thread_cache_bin(&begin_call()->cache, 1);
    struct batch batch = {.sender = &arenas[1]};
    while (bin_count(bin) != 0) {
        batch_add(&batch, bin_pop(bin, 1));
    }
    batch_end(&batch);
    end_call();
    if (round == 0) {
        maintain_after(100);
    } else if (round == 1) {
        (void)maintenance_trim(NULL);
    } else {
        maintenance_release_all(&(struct request){0});
    }
    ck_assert_uint_eq(usage_now().pool_occupied, 0);
}

static const struct keeping {
    bool pools_grow;
    uint64_t age;
    bool stay;
} keepings[] = {{false, 1000, true}, {false, 1001, false}, {true, 20, true}, {true, 21, false}};

TEST_ROUNDS(kept_pages_wait_for_the_delay_or_briefly_if_pools_grow, COUNT_OF(keepings))
{
    const struct keeping *keeping = &keepings[round];
    start_with("");
    release(allocate(MIB));
    if (keeping->pools_grow) {
        pool_prefault(pool_of(pagemap_find(allocate(1))), PAGE);
    }
    (void)forget_calls();
    maintain_after(keeping->age);
    ck_assert_uint_eq(calls[UNMAP].count, !keeping->stay && kernel_moves_pages());
}

TEST(a_delay_longer_than_the_machine_has_been_up_keeps_them)
{
    now_ms = 100;
    start_with("");
    release(allocate(MIB));
    maintain_after(100);
    ck_assert(maintenance_trim(NULL) == kernel_moves_pages());
    ck_assert(!maintenance_trim(NULL));
}

TEST(room_can_be_made_if_the_rest_could_be_mapped)
{
    start_with("");
    (void)allocate(1);
    const size_t held = 4 * MIB + 256 * MIB;
    (void)forget_calls();
    ck_assert(maintenance_could_make_room(held) && forget_calls() == 0);
    largest_mapping = MIB;
    ck_assert(maintenance_could_make_room(held + MIB));
    ck_assert(!maintenance_could_make_room(held + MIB + 1));
}

TEST_ROUNDS(a_failed_request_ends_the_quarantine_only_if_that_could_help, 2)
{
    start_with("");
    void *freed = allocate(MIB);
    release(freed);
    const size_t held = large_held_at_most();
    refuse(MAP, 0, ALL);
    ck_assert_ptr_null(allocate_aligned(held - 64 + (size_t)round, 64));
    ck_assert(is_mapped(freed) == (round == 1));
}

TEST_ROUNDS(damage_that_a_flush_meets_is_reported, 2)
{
    start_with("on_fault=continue");
    uint8_t *block = allocate(40);
    release(block);
    *block = 0;
    if (round == 0) {
        (void)maintenance_trim(NULL);
    } else {
        maintenance_release_all(&(struct request){0});
    }
    (void)only_finding(PICKET_FAULT_WRITE_AFTER_FREE);
}
