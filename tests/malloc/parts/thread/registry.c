/* How threads come by their data and give it back, and stopping them. */
#include "others.h"

#include "malloc/large/metadata.h"
#include "malloc/thread/fork.h"
#include "malloc/thread/overrides.h"
#include "malloc/thread/reentrant.h"

TEST(threads_are_spread_over_the_arenas_and_take_over_what_others_left)
{
    struct thread_data *threads[20];
    start_with("");
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        threads[i] = add_thread();
        ck_assert_ptr_eq(threads[i]->cache.arena, &arenas[(i + 1) % 16]);
    }
    REQUIRE(registry_lock(0));
    registry_vacate(threads[7]);
    registry_unlock();
    ck_assert(add_thread() == threads[7] && threads[7]->cache.arena == &arenas[8]);
}

TEST(without_memory_one_thread_at_a_time_has_the_reserve)
{
    start_with("");
    refuse(MAP, 0, ALL);
    ck_assert(add_thread() == &registry_reserve && add_thread() == NULL);
    ck_assert_uint_eq(usage_now().threads, 2);
    REQUIRE(registry_lock(0));
    registry_vacate(&registry_reserve);
    registry_unlock();
    refuse(MAP, 0, 0);
    ck_assert_ptr_ne(add_thread(), &registry_reserve);
}

TEST(the_next_holder_of_the_lock_vacates_what_was_abandoned)
{
    start_with("");
    struct thread_data *abandoned = add_thread();
    const struct thread_data *other = add_thread();
    registry_abandon(abandoned);
    ck_assert(add_thread() == abandoned && !abandoned->is_abandoned && other->cache.arena != NULL);
}

TEST(the_holder_of_the_lock_cannot_have_it_again)
{
    start_threaded("");
    ck_assert(!registry_is_held_or_awaited() && registry_lock_for_call());
    ck_assert(registry_is_held_or_awaited() && !registry_lock(NO_DEADLINE));
    ck_assert(!registry_lock_for_call() && !thread_wait_for_registry());
    ck_assert(!stop_world_begin(0) && registry_is_held_or_awaited());
    registry_unlock();
    ck_assert(!registry_is_held_or_awaited());
}

static void *lock_by(void *deadline)
{
    const bool locked = registry_lock(*(uint64_t *)deadline);
    REQUIRE(locked == registry_is_held_or_awaited());
    if (locked) {
        registry_unlock();
    }
    return locked ? deadline : NULL;
}

TEST_ROUNDS(another_thread_waits_for_it_until_its_deadline, 2)
{
    pthread_t thread;
    void *locked = NULL;
    uint64_t deadline = now_ms + (uint64_t)round;
    start_threaded("");
    REQUIRE(registry_lock(0));
    REQUIRE(pthread_create(&thread, NULL, lock_by, &deadline) == 0);
    if (round == 0) {
        pthread_join(thread, &locked);
    }
    usleep(100);
    registry_unlock();
    if (round == 1) {
        pthread_join(thread, &locked);
    }
    ck_assert((locked != NULL) == (round == 1));
}

/* ---- A thread's life ---- */

static void *blocks[100];

static void *only_free(void *unused)
{
    for (size_t i = 0; i < 64; i++) {
        release(blocks[i]);
        REQUIRE(thread_own_data() == NULL && fast_path_thread == NULL);
    }
    release(blocks[64]);
    REQUIRE(thread_own_data() != NULL);
    return unused;
}

TEST(a_thread_that_only_frees_borrows_data_for_64_calls)
{
    start_with("");
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        blocks[i] = allocate(1);
    }
    run_in_thread(only_free, NULL);
    ck_assert_uint_eq(usage_now().threads, 1);
}

static void *allocate_and_exit(void *unused)
{
    release(allocate(1));
    REQUIRE(thread_own_data() != NULL);
    REQUIRE((fast_path_thread != NULL) == read_only.fast_path_is_open);
    thread_exit();
    REQUIRE(thread_own_data() == NULL && fast_path_thread == NULL);
    REQUIRE(usage_now().held_blocks == 1);
    REQUIRE(allocate(1) != NULL && thread_own_data() == NULL);
    return unused;
}

TEST(one_that_allocates_owns_its_data_until_it_exits)
{
    start_with("");
    run_in_thread(allocate_and_exit, NULL);
}

static void *free_on_the_reserve(void *unused)
{
    refuse(MAP, 0, ALL);
    REQUIRE(thread_enter(true) == &registry_reserve && fast_path_thread == NULL);
    REQUIRE(thread_enter(true) == NULL && thread_own_data() == &registry_reserve);
    thread_leave(&registry_reserve);
    REQUIRE(thread_own_data() == NULL);
    return unused;
}

TEST(the_reserve_is_only_ever_borrowed)
{
    start_with("");
    run_in_thread(free_on_the_reserve, NULL);
}

TEST_ROUNDS(an_override_closes_the_fast_path_while_it_is_set, 2)
{
    start_with("");
    overrides = (struct overrides){.exemptions = round == 0, .until_failure = round == 1};
    thread_choose_path();
    ck_assert_ptr_null(fast_path_thread);
    overrides = (struct overrides){0};
    thread_choose_path();
    ck_assert((fast_path_thread != NULL) == read_only.fast_path_is_open);
}

TEST(an_override_fails_the_nth_allocation_alone)
{
    start_with("");
    overrides.until_failure = 2;
    thread_choose_path();
    ck_assert(allocate(1) != NULL && !overrides.has_failed);
    ck_assert(allocate(1) == NULL && overrides.has_failed);
    ck_assert(allocate(1) != NULL && overrides.until_failure == 0);
}

/* ---- Stopping the world ---- */

TEST_ROUNDS(a_stop_holds_every_other_thread_and_the_own_busy_flag, 2)
{
    (round == 0 ? start_with : start_threaded)("");
    struct thread_data *other = add_thread();
    ck_assert(stop_world_begin(0) && stop_world_is_mine() && thread_is_in_call());
    ck_assert(other->stop_requested && !thread_own_data()->stop_requested);
    ck_assert(!stop_world_begin(0) && (round == 0 || (!busy_flag_try(other) && !other->busy)));
    stop_world_end();
    ck_assert(!other->stop_requested && !thread_is_in_call() && !stop_world_is_mine());
}

TEST(a_stop_is_given_up_if_a_thread_stays_in_its_call)
{
    start_threaded("");
    struct thread_data *other = add_thread();
    other->busy = 1;
    ck_assert(!stop_world_begin(0) && !thread_is_in_call());
    ck_assert(!other->stop_requested && !registry_is_held_or_awaited());
    other->busy = 0;
    ASSERT_SOUND();
}

static void *stop_without_data(void *unused)
{
    REQUIRE(stop_world_begin(0) && !stop_world_begin(0) && !stop_world_begin(0));
    stop_world_end();
    REQUIRE(stop_world_begin(0));
    stop_world_end();
    return unused;
}

TEST(a_thread_with_no_data_cannot_interrupt_its_own_stop_either)
{
    start_with("");
    run_in_thread(stop_without_data, NULL);
}

TEST(a_fork_handler_may_allocate_and_inspect)
{
    start_threaded("");
    const struct thread_data *other = add_thread();
    fork_prepare();
    ck_assert(registry_is_held_for_fork() && allocate(1) != NULL && usage_now().used_blocks == 1);
    ck_assert(other->stop_requested);
    fork_finish(false);
    ck_assert(!registry_is_held_for_fork() && !other->stop_requested && other->cache.arena != NULL);
}

TEST_ROUNDS(only_a_child_drops_the_other_threads_and_their_locks, 2)
{
    start_threaded("");
    struct thread_data *other = add_thread();
    registry_abandon(add_thread());
    fork_prepare();
    other->busy = 1;
    large_table_lock.state = SPARE_ARENA->lock.state = LOCK_HELD;
    fork_finish(round == 0);
    ck_assert((other->cache.arena != NULL) == round && other->busy == round);
    ck_assert(large_table_lock.state == round && reentrant_lost_track() == !round);
    other->busy = large_table_lock.state = SPARE_ARENA->lock.state = 0;
    ck_assert_uint_eq(usage_now().threads, 1 + (size_t)round);
}

TEST(a_fork_from_inside_a_call_stops_nobody)
{
    start_threaded("");
    const struct thread_data *other = add_thread();
    (void)begin_call();
    fork_prepare();
    ck_assert(!registry_is_held_for_fork());
    fork_finish(true);
    end_call();
    REQUIRE(stop_world_begin(0));
    fork_prepare();
    fork_finish(true);
    ck_assert(stop_world_is_mine() && other->cache.arena != NULL);
    stop_world_end();
    fork_finish(true);
    ck_assert_uint_eq(usage_now().threads, 2);
}

static void *fork_without_having_allocated(void *unused)
{
    for (size_t turn = 0; turn < 2; turn++) {
        fork_prepare();
        REQUIRE(thread_own_data() != NULL);
        fork_finish(false);
        REQUIRE((thread_own_data() != NULL) == (turn == 0));
        thread_exit();
        thread_choose_path();
        REQUIRE(fast_path_thread == NULL);
    }
    return unused;
}

TEST(a_thread_that_forks_gets_data_first_which_after_its_exit_is_a_loan)
{
    start_with("");
    run_in_thread(fork_without_having_allocated, NULL);
}
