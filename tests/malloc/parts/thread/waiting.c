/* How long threads wait for each other. Each pause here moves a clock, and takes no time. */
#include "others.h"

#include "malloc/large/live.h"
#include "malloc/thread/fork.h"
#include "malloc/thread/reentrant.h"

#include <signal.h>

uint64_t read_fine_clock(void) WRAPPER_OF(system_microseconds);
uint64_t read_forkers_clock(int clock) WRAPPER_OF(process_read_clock);
void sleep_a_microsecond(void) WRAPPER_OF(system_sleep_briefly);
void pause_a_millisecond(unsigned attempt) WRAPPER_OF(system_pause);

static uint64_t now_us = 1000;
static uint64_t forkers_clock, clock_reads;
static unsigned forkers_steps; /* at each of the next reads of its clock */
static size_t pauses;

uint64_t read_fine_clock(void)
{
    return now_us;
}

uint64_t read_forkers_clock(int clock)
{
    (void)clock;
    clock_reads++;
    if (forkers_steps != 0) {
        forkers_steps--;
        forkers_clock++;
    }
    return forkers_clock;
}

void sleep_a_microsecond(void)
{
    now_us++;
}

/* Other suites leave the clock alone. */
static bool pauses_pass_time;

void pause_a_millisecond(unsigned attempt)
{
    (void)attempt;
    if (pauses_pass_time) {
        pauses++;
        now_ms++;
    }
}

static void start(void)
{
    start_threaded("");
    pauses_pass_time = true;
}

TEST(a_stop_waits_for_a_busy_thread_until_its_timeout)
{
    start();
    struct thread_data *other = add_thread();
    other->busy = 1;
    ck_assert(!stop_world_begin(50) && pauses == 50);
    other->busy = 0;
}

static void expect_stopped(struct thread_data *thread, void *visits)
{
    REQUIRE(!busy_flag_try(thread));
    ++*(size_t *)visits;
}

TEST(an_idle_thread_is_kept_out_while_it_is_visited)
{
    size_t visits = 0;
    start();
    (void)add_thread();
    REQUIRE(registry_lock(0));
    stop_world_visit_idle(expect_stopped, &visits);
    registry_unlock();
    ck_assert_uint_eq(visits, 1);
}

static void *wait_for_registry(void *unused)
{
    REQUIRE(thread_wait_for_registry());
    return unused;
}

static void inspect_for_500_us(bool keeps_one_waiting)
{
    pthread_t waiter;
    REQUIRE(stop_world_to_inspect());
    REQUIRE(pthread_create(&waiter, NULL, keeps_one_waiting ? wait_for_registry : do_nothing,
                           NULL) == 0);
    AWAIT(thread_others_are_waiting() == keeps_one_waiting);
    now_us += 500;
    stop_world_end();
    pthread_join(waiter, NULL);
}

static uint64_t wait_of_next_inspection(void)
{
    const uint64_t before = now_us;
    (void)usage_now();
    return now_us - before;
}

TEST(an_inspection_first_lets_those_that_the_last_kept_waiting_run_as_long)
{
    start();
    inspect_for_500_us(true);
    ck_assert_uint_eq(wait_of_next_inspection(), 500 + 100);
    inspect_for_500_us(false);
    ck_assert_uint_eq(wait_of_next_inspection(), 0);
    inspect_for_500_us(true);
    fork_prepare(); /* which has stopped them anyway */
    ck_assert_uint_eq(wait_of_next_inspection(), 0);
    fork_finish(false);
    ck_assert_uint_eq(wait_of_next_inspection(), 0);
}

static void *enter_without_any_data(void *unused)
{
    refuse(MAP, 0, ALL);
    REQUIRE(add_thread() == &registry_reserve);
    REQUIRE(thread_enter(true) == NULL && pauses == 10000);
    return unused;
}

TEST(a_thread_waits_about_a_second_for_the_reserve)
{
    start();
    run_in_thread(enter_without_any_data, NULL);
}

TEST(a_signal_handler_waits_as_long_for_a_large_block_that_is_claimed)
{
    struct large_block *found = NULL;
    start();
    void *block = allocate(MIB);
    struct large_block *entry = large_table_find_covering(block);
    (void)begin_call();
    live_claim(live_lock(block));
    ck_assert(!large_table_lock_block_or_give_up(block, &found) && pauses == 10000);
    live_settle(entry);
    ck_assert(large_table_lock_block_or_give_up(block, &found) && found == entry);
    large_unlock();
    end_call();
}

/* ---- A fork that waits for a lock of libc ---- */

static uint64_t reads_to_give_up(void)
{
    clock_reads = 0;
    REQUIRE(!registry_lock_for_call() && !registry_is_held_or_awaited());
    return clock_reads;
}

static void *meet_a_stalled_fork(void *unused)
{
    forkers_steps = 3;
    REQUIRE(reads_to_give_up() == 4);
    now_ms += 25;
    REQUIRE(reads_to_give_up() == 3);
    now_ms += 1;
    REQUIRE(reads_to_give_up() == 1); /* so that the fork gets its turn at libc's lock */
    forkers_steps = 1;
    REQUIRE(reads_to_give_up() == 3);
    reentrant_deferred_count = DEFERRED_MAX / 2;
    REQUIRE(reads_to_give_up() == 3);
    reentrant_deferred_count = 0;
    REQUIRE(reentrant_owns(allocate(1)));
    return unused;
}

TEST(a_call_waits_for_a_fork_only_while_that_makes_progress)
{
    start();
    fork_prepare();
    run_in_thread(meet_a_stalled_fork, NULL);
    fork_finish(false);
}

static int step;

static void *leave_during_a_fork(void *is_owner)
{
    sigset_t mask;
    system_restore_signals(0);
    struct thread_data *data = thread_enter(is_owner != NULL);
    busy_flag_release(data);
    ATOMIC_STORE(&step, 1, SEQ_CST);
    AWAIT(ATOMIC_LOAD(&step, SEQ_CST) == 2);
    if (is_owner != NULL) {
        REQUIRE(reentrant_owns(allocate(1)) && thread_own_data() == data);
    } else {
        thread_leave(data);
        REQUIRE(thread_own_data() == NULL && data->is_abandoned);
    }
    REQUIRE(sigprocmask(SIG_BLOCK, NULL, &mask) == 0 && !sigismember(&mask, SIGUSR1));
    return NULL;
}

TEST_ROUNDS(beside_a_stalled_fork_a_loan_is_abandoned_and_an_owner_is_served_apart, 2)
{
    pthread_t thread;
    start();
    REQUIRE(pthread_create(&thread, NULL, leave_during_a_fork, round == 0 ? NULL : &thread) == 0);
    AWAIT(ATOMIC_LOAD(&step, SEQ_CST) == 1);
    fork_prepare();
    ATOMIC_STORE(&step, 2, SEQ_CST);
    pthread_join(thread, NULL);
    fork_finish(false);
    ck_assert(round == 1 || usage_now().threads == 1);
}
