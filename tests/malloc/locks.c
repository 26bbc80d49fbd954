/* The test build's checks of locking, and the memory that the allocator keeps from stray writes. */
#include "malloc/arena/arena.h"
#include "malloc/fast_path.h"
#include "malloc/large/table.h"
#include "malloc/thread/registry.h"

#include "child.h"

#undef COUNT_OF
#include "support/suite.h"

#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>

static struct outcome outcome;
static struct lock first, second;

static void take_in_order(size_t unused)
{
    (void)unused;
    lock_acquire(&first, RANK_ARENA);
    lock_acquire(&second, RANK_DEPOT);
    lock_release(&first);
    lock_release(&second);
    lock_acquire(&second, RANK_DEPOT);
    REQUIRE(lock_try(&first, RANK_REGISTRY));
    _exit(0);
}

static void break_a_rule(size_t which)
{
    if (which <= 1) {
        lock_acquire(&first, RANK_ARENA);
        lock_acquire(&second, which == 0 ? RANK_LARGE : RANK_ARENA);
    } else if (which == 2) {
        (void)large_table_next(NULL);
    } else if (which == 3) {
        (void)arena_carve(&arenas[0], 1, 1, &(struct block_run){0});
    } else if (which == 4) {
        (void)arena_lock(&arenas[0]); /* without a busy flag */
    } else {
        (void)registry_first();
    }
}

TEST(locks_may_be_taken_in_order_and_tried_in_any)
{
    run_in_child(take_in_order, 0, &outcome);
    ck_assert_str_eq(outcome.errors, "");
    ck_assert_int_eq(outcome.status, 0);
}

TEST_ROUNDS(a_wrong_order_or_a_missing_lock_aborts, 6)
{
    run_in_child(break_a_rule, (size_t)round, &outcome);
    ck_assert_int_eq(outcome.signal, SIGABRT);
    ck_assert(strstr(outcome.errors, "a locking rule is broken") != NULL);
}

static void *count_sleeps_for_the_registry(void *sleeps)
{
    struct rusage before;
    struct rusage after;
    getrusage(RUSAGE_THREAD, &before);
    REQUIRE(registry_lock_for_call());
    getrusage(RUSAGE_THREAD, &after);
    registry_unlock();
    *(long *)sleeps = after.ru_nvcsw - before.ru_nvcsw;
    return NULL;
}

/* Hundreds of threads that each wake at a fixed rate keep the holder off the processor. */
TEST(a_thread_that_waits_for_the_registry_wakes_ever_less_often)
{
    pthread_t waiter;
    long sleeps = 0;
    const uint64_t start = system_milliseconds();
    REQUIRE(registry_lock(NO_DEADLINE));
    REQUIRE(pthread_create(&waiter, NULL, count_sleeps_for_the_registry, &sleeps) == 0);
    usleep(300000);
    registry_unlock();
    pthread_join(waiter, NULL);
    ck_assert_int_le(sleeps, 30 + (long)(system_milliseconds() - start) / 100);
}

static void write_byte(size_t address)
{
    signal(SIGSEGV, SIG_DFL);
    *(volatile char *)address = 0;
    _exit(0);
}

static bool is_writable(const void *address)
{
    run_in_child(write_byte, (uintptr_t)address, &outcome);
    return outcome.signal != SIGSEGV;
}

TEST(the_key_and_the_options_are_read_only)
{
    ck_assert(!is_writable(process_key()));
    ck_assert(!is_writable(&process_options()->mode));
    ck_assert(!is_writable(&process_options()->log[OPTION_PATH_MAX - 1]));
    ck_assert(is_writable(&arenas[0].mapped));
}

TEST(a_guard_page_lies_before_a_pool)
{
    const size_t page = system_page_size();
    uint8_t *pool = (uint8_t *)pool_of(pagemap_find(entry_allocate(1, 0, NULL, BY_MALLOC)));
    ck_assert(is_writable(pool));
    ck_assert(!is_writable(pool - 1));
    ck_assert_int_eq(msync(pool - page, page, MS_ASYNC),
                     0); /* so nothing else can be mapped there */
}
