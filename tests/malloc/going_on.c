/* on_fault=continue: each mistake is reported once, and the heap goes on serving. */
#include "helpers.h"
#include "mistakes.h"

#include <fcntl.h>
#include <stdatomic.h>

static const struct mistake *mistake;

static void err_and_go_on(size_t size)
{
    mistake->make(size);
    for (int i = 0; i < (size < 128 * KIB ? 200 : 3); i++) {
        free(memset(opaque(malloc(size)), 'g', size));
    }
}

TEST_ROUNDS(each_mistake_is_reported_once, 4)
{
    static const size_t sizes[] = {40, 100, 5000, 140000};
    for (mistake = mistakes; mistake < mistakes + mistake_count; mistake++) {
        /* An instruction that hits a closed page cannot be gone on from. */
        const bool traps = sizes[round] > 128 * KIB && strstr(mistake->fault, "after free") != NULL;
        /* A long overflow may damage a freed neighbour too, which is found on its own. */
        const size_t most = strstr(mistake->name, "by_many") != NULL ? 2 : 1;
        if (!mistake->is_read) {
            run_in_child(err_and_go_on, sizes[round], &outcome);
            ck_assert_msg(reported(&outcome, mistake->fault) && times_said("noticed by") <= most &&
                              outcome.signal == (traps ? SIGABRT : 0),
                          "%s: %.2000s", mistake->name, outcome.errors);
        }
    }
}

static void damage_three_and_exit(size_t unused)
{
    for (size_t i = 0; i < COUNT_OF(each_kind); i++) {
        poke(malloc(each_kind[i] + 1), (ptrdiff_t)(each_kind[i] + 1 + unused));
    }
}

TEST(the_check_at_exit_reports_every_damaged_block)
{
    run_in_child(damage_three_and_exit, 0, &outcome);
    ck_assert_uint_eq(times_said("picket: overflow, noticed by the check at exit"), 3);
    ck_assert_int_eq(outcome.status, 0);
}

static void damage_near_and_far(size_t size)
{
    char *block = malloc(size);
    poke(block, -1);
    poke(block, (ptrdiff_t)size + 1000);
    free(block);
}

TEST(renewing_a_large_blocks_canaries_erases_no_unreported_damage)
{
    run_in_child(damage_near_and_far, 128 * KIB, &outcome);
    ck_assert_uint_eq(times_said("picket: underflow, noticed by free"), 1);
    ck_assert_uint_eq(times_said("picket: overflow, noticed by free"), 1);
}

static void write_to_a_merged_hole(size_t size)
{
    void *blocks[] = {malloc(size), malloc(size), malloc(size)};
    free(opaque(blocks[0]));
    free(opaque(blocks[1]));
    (void)malloc_trim(0);
    poke(blocks[0], 5);
    (void)opaque(blocks[2]);
}

TEST(the_check_at_exit_reports_a_damaged_hole_once)
{
    run_in_child(write_to_a_merged_hole, 1100, &outcome);
    ck_assert_uint_eq(times_said("picket: write after free"), 1);
    ck_assert_int_eq(outcome.status, 0);
}

/* Blocks merge, and further requests have their memory cut up for a bin of shorter ones. */
static void free_again_after_carving(size_t size)
{
    char *blocks[100];
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        blocks[i] = malloc(size);
    }
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        free(opaque(blocks[i]));
    }
    (void)malloc_trim(0);
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        picket_block found;
        while (picket_process_find(blocks[i], &found) && found.state == PICKET_BLOCK_FREE) {
            (void)opaque(malloc(size / 2));
        }
        if (found.state == PICKET_BLOCK_QUARANTINED && found.address != blocks[i]) {
            free(opaque(blocks[i]));
            free(opaque(blocks[i] + 1));
            return;
        }
    }
}

TEST(memory_that_waits_in_a_bin_is_free_memory_to_a_stale_pointer)
{
    run_in_child(free_again_after_carving, 200, &outcome);
    ASSERT_SAID("picket: double free");
    ASSERT_SAID("picket: wild pointer");
}

static void spoil_a_whole_ring(size_t size)
{
    void *blocks[10];
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        blocks[i] = malloc(size);
    }
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        free(opaque(blocks[i]));
        poke(blocks[i], 0);
    }
    (void)malloc_trim(0);
}

TEST(faults_past_what_one_call_reports_are_counted)
{
    run_in_child(spoil_a_whole_ring, 40, &outcome);
    ck_assert_uint_eq(times_said("picket: write after free"), 4);
    ASSERT_SAID("6 more");
}

#define STACKS 24

/* Each depth has a stack of its own. */
/* NOLINTNEXTLINE(misc-no-recursion) */
static __attribute__((noinline)) void ask_twice_at_each_depth(const char *past_end, unsigned depth)
{
    for (size_t i = 0; i < opaque_size(2); i++) {
        REQUIRE(!picket_process_check_access(past_end, 1, depth % 3 == 0));
    }
    if (depth > 1) {
        ask_twice_at_each_depth(past_end, depth - 1);
    }
    (void)opaque(NULL); /* or the call would become a jump */
}

TEST(a_bad_access_is_reported_once_for_each_stack)
{
    char line[512];
    size_t reports = 0;
    FILE *errors = tmpfile();
    REQUIRE(errors != NULL && dup2(fileno(errors), STDERR_FILENO) >= 0);
    ask_twice_at_each_depth((char *)opaque(malloc(20)) + 20, STACKS);
    rewind(errors);
    while (fgets(line, sizeof line, errors) != NULL) {
        reports += strstr(line, "noticed by") != NULL;
    }
    fclose(errors);
    ck_assert_uint_eq(reports, STACKS);
}

#define RACES 1000

static void *contested[RACES];
static atomic_uint arrivals;

static void *free_all_in_step(void *unused)
{
    for (unsigned i = 0; i < RACES; i++) {
        arrivals++;
        for (unsigned spins = 0; arrivals < 2 * (i + 1); spins++) {
            if (spins > 20000) {
                sched_yield();
            }
        }
        free(contested[i]);
    }
    return unused;
}

/* Nothing is allocated meanwhile, so exactly one free of each block is bad. */
TEST(of_two_threads_that_free_one_block_at_once_one_is_refused)
{
    pthread_t other;
    dup2(open("/dev/null", O_WRONLY), STDERR_FILENO);
    for (size_t i = 0; i < RACES; i++) {
        contested[i] = malloc(i % 100 == 0 ? each_kind[2] : 24 + i % 1200);
    }
    REQUIRE(pthread_create(&other, NULL, free_all_in_step, NULL) == 0);
    const picket_usage before = usage_now();
    free_all_in_step(NULL);
    pthread_join(other, NULL);
    const picket_usage after = usage_now();
    ck_assert_uint_eq(after.faults, RACES);
    ck_assert_uint_eq(after.frees - before.frees, RACES);
    ASSERT_SOUND();
}
