/* Giving the pages of small blocks back to the system. */
#include "footprint.h"

#include <sys/prctl.h>
#include <sys/syscall.h>
#include <time.h>

static void *use_and_free(void *bytes)
{
    size_t count = (uintptr_t)bytes / 256;
    free_chain(allocate_chain(248, &count));
    return NULL;
}

TEST(a_gibibyte_of_small_blocks_goes_back_at_once)
{
    size_t count = 1024 * MIB / 256;
    void *chain = allocate_chain(248, &count);
    const size_t full = process_bytes(RESIDENT);
    free_chain(chain);
    ck_assert_uint_ge(full, 1024 * MIB);
    ck_assert_uint_le(process_bytes(RESIDENT), full / 10);
}

TEST(malloc_trim_gives_back_the_pages_between_live_blocks)
{
    void *pins[8];
    void *chains[COUNT_OF(pins)];
    for (size_t i = 0; i < COUNT_OF(pins); i++) {
        size_t count = 2 * MIB / 256;
        chains[i] = allocate_chain(248, &count);
        pins[i] = memset(malloc(3000), 'p', 3000);
    }
    const size_t full = process_bytes(RESIDENT);
    for (size_t i = 0; i < COUNT_OF(pins); i++) {
        free_chain(chains[i]);
    }
    REQUIRE(malloc_trim(0) == 1);
    REQUIRE(malloc_trim(0) == 0);
    ck_assert_uint_le(process_bytes(RESIDENT), full - 15 * MIB);
    ASSERT_SOUND();
    use_and_free((void *)(20 * MIB));
    for (size_t i = 0; i < COUNT_OF(pins); i++) {
        ck_assert(is_filled(pins[i], 3000, 'p'));
    }
    ASSERT_SOUND();
}

/* Maintenance is done by calls, so this makes some, of lengths that no cache has at hand. It allows
 * for a slow machine. */
static bool stay_busy_until_resident_is_below(size_t bytes)
{
    for (size_t step = 0; step < 600 && usage_now().pool_resident >= bytes; step++) {
        usleep(50000);
        free(opaque(malloc(2000 + 16 * step)));
    }
    return usage_now().pool_resident < bytes;
}

TEST(free_pages_go_back_after_a_delay)
{
    use_and_free((void *)(20 * MIB));
    ck_assert_uint_ge(usage_now().pool_resident, 19 * MIB);
    ck_assert(stay_busy_until_resident_is_below(2 * MIB));
}

static pthread_barrier_t barrier;

static void *fill_rings_then_wait(void *unused)
{
    for (size_t size = 8; size <= 1032; size += 16) {
        size_t count = 100;
        free_chain(allocate_chain(size, &count));
    }
    pthread_barrier_wait(&barrier);
    pthread_barrier_wait(&barrier);
    return unused;
}

TEST(an_idle_thread_loses_what_it_held_back)
{
    pthread_t thread;
    pthread_barrier_init(&barrier, NULL, 2);
    pthread_create(&thread, NULL, fill_rings_then_wait, NULL);
    pthread_barrier_wait(&barrier);
    ck_assert_uint_ge(usage_now().pool_occupied, MIB);
    ck_assert(stay_busy_until_resident_is_below(700 * KIB));
    pthread_barrier_wait(&barrier);
    pthread_join(thread, NULL);
    ASSERT_SOUND();
}

TEST(the_next_thread_reuses_the_memory_of_one_that_ended)
{
    run_in_thread(use_and_free, (void *)MIB);
    const size_t mapped = process_bytes(MAPPED);
    for (int i = 0; i < 200; i++) {
        run_in_thread(use_and_free, (void *)MIB);
    }
    ck_assert_uint_le(process_bytes(MAPPED), mapped + MIB);
    ck_assert_uint_eq(usage_now().threads, 1);
    ASSERT_SOUND();
}

#define CROWD 200

static bool clock_stands_still;

/* Takes the place of libc's. Without its coarse clock the library is as on a very fast machine. */
int clock_gettime(clockid_t clock, struct timespec *now)
{
    if (clock_stands_still && clock == CLOCK_MONOTONIC_COARSE) {
        *now = (struct timespec){.tv_sec = 1};
        return 0;
    }
    return (int)syscall(SYS_clock_gettime, clock, now);
}

static void churn(size_t calls)
{
    for (size_t i = 0; i < calls; i++) {
        const size_t size = i * 7919 % (i % 10 != 0 ? 1000 : 40000) + 1;
        free(memset(opaque(malloc(size)), 1, size));
    }
}

/* Every cache has been used a little by the time that the first one fills. */
static void *churn_then_wait(void *unused)
{
    churn(200);
    pthread_barrier_wait(&barrier);
    churn(1500);
    pthread_barrier_wait(&barrier);
    pthread_barrier_wait(&barrier);
    return unused;
}

TEST_ROUNDS(all_threads_together_hold_back_a_bounded_amount, 2)
{
    pthread_t threads[CROWD];
    clock_stands_still = round == 1;
    pthread_barrier_init(&barrier, NULL, CROWD + 1);
    for (size_t i = 0; i < CROWD; i++) {
        REQUIRE(pthread_create(&threads[i], NULL, churn_then_wait, NULL) == 0);
    }
    pthread_barrier_wait(&barrier);
    pthread_barrier_wait(&barrier);
    ck_assert_uint_le(usage_now().pool_occupied, 64 * MIB);
    pthread_barrier_wait(&barrier);
    for (size_t i = 0; i < CROWD; i++) {
        pthread_join(threads[i], NULL);
    }
    ASSERT_SOUND();
}

static void avoid_huge_pages(void)
{
    REQUIRE(prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0) == 0);
}

TEST(buffers_that_were_barely_touched_never_become_resident_together)
{
    struct rusage usage;
    avoid_huge_pages();
    for (int pass = 0; pass < 2; pass++) {
        size_t count = 3000;
        free_chain(allocate_chain(64 * KIB, &count));
    }
    getrusage(RUSAGE_SELF, &usage);
    ck_assert_int_le(usage.ru_maxrss, 40 * 1024);
    ASSERT_SOUND();
}

TEST(holes_with_no_whole_page_do_not_hasten_the_purging_of_others)
{
    size_t count = 64 * MIB / 48;
    void *chain = allocate_chain(40, &count);
    for (size_t i = 0; chain != NULL; i++) {
        void *before = *(void **)chain;
        free(i % 100 != 0 ? chain : NULL);
        chain = before;
    }
    (void)malloc_trim(0);
    size_t faults = 0;
    for (int request = 0; request < 22; request++) {
        faults = request == 2 ? page_faults() : faults;
        count = 1000;
        free_chain(allocate_chain(6000, &count));
    }
    ck_assert_uint_le(page_faults() - faults, 5 * pages_in(6 * MIB));
}
