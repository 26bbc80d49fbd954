/* <picket/malloc.h>, and glibc's functions for statistics and tuning. */
#include "helpers.h"

#include <sched.h>
#include <stdatomic.h>

TEST_ROUNDS(statistics_follow_each_call, COUNT_OF(each_kind))
{
    const size_t size = each_kind[round];
    const picket_usage before = usage_now();
    void *block = opaque(realloc(opaque(malloc(3)), size));
    const picket_usage during = usage_now();
    free(block);
    const picket_usage after = usage_now();
    ck_assert_uint_eq(during.allocations - before.allocations, 2);
    ck_assert_uint_eq(during.in_use - before.in_use, size);
    ck_assert_uint_eq(during.used_blocks - before.used_blocks, 1);
    ck_assert_uint_eq(during.paged_blocks - before.paged_blocks, size >= 128 * KIB);
    ck_assert_uint_eq(after.bytes_freed - before.bytes_freed, size + 3);
    ck_assert_uint_eq(after.in_use, before.in_use);
    ck_assert_uint_le(after.pool_occupied, after.pool_resident);
    ck_assert_uint_eq(after.threads, 1);
}

struct census {
    const void *wanted;
    picket_block found;
    size_t live_blocks, live_bytes;
};

static bool count_block(const picket_block *block, void *context)
{
    struct census *census = context;
    free(opaque(malloc(100))); /* a visitor may */
    census->found = block->address == census->wanted ? *block : census->found;
    if (block->state == PICKET_BLOCK_LIVE) {
        census->live_blocks++;
        census->live_bytes += block->size;
    }
    return true;
}

TEST_ROUNDS(the_walk_shows_each_block_and_agrees_with_the_statistics, COUNT_OF(each_kind))
{
    for (int i = 0; i < 9000; i++) {
        (void)opaque(malloc(8));
    }
    void *block = malloc(each_kind[round]);
    struct census live = {.wanted = block};
    struct census freed = live;
    const picket_usage usage = usage_now();
    REQUIRE(picket_process_walk(count_block, &live, NULL));
    free(opaque(block));
    REQUIRE(picket_process_walk(count_block, &freed, NULL));
    ck_assert_uint_eq(live.live_blocks, usage.used_blocks);
    ck_assert_uint_eq(live.live_bytes, usage.in_use);
    ck_assert_uint_eq(live.found.size, each_kind[round]);
    ck_assert_uint_ne(live.found.owner, 0);
    ck_assert_int_eq(freed.found.state, PICKET_BLOCK_QUARANTINED);
}

TEST_ROUNDS(verify_and_walk_find_an_overflow_and_change_nothing, COUNT_OF(each_kind))
{
    const size_t size = each_kind[round] + 1;
    char *block = opaque(malloc(size));
    const char canary = block[size];
    struct census census = {.wanted = block};
    picket_fault fault;
    poke(block, (ptrdiff_t)size);
    REQUIRE(!picket_process_walk(count_block, &census, &fault));
    REQUIRE(fault.kind == PICKET_FAULT_OVERFLOW && census.found.state == PICKET_BLOCK_DAMAGED);
    REQUIRE(!picket_process_verify(&fault));
    block[size] = canary;
    ck_assert_int_eq(fault.kind, PICKET_FAULT_OVERFLOW);
    ck_assert_ptr_eq(fault.block, block);
    ck_assert_uint_eq(fault.size, size);
    ck_assert_int_eq(fault.offset, size);
    ASSERT_SOUND();
}

static void report_before_and_after_an_overflow(size_t size)
{
    const bool sound = picket_process_report();
    poke(malloc(size), (ptrdiff_t)size);
    _exit(sound && !picket_process_report() ? 0 : 1);
}

TEST_ROUNDS(the_report_for_a_debugger_does_not_abort, COUNT_OF(each_kind))
{
    run_in_child(report_before_and_after_an_overflow, each_kind[round], &outcome);
    ck_assert_int_eq(outcome.status, 0);
    ck_assert_uint_eq(times_said("the heap is sound"), 1);
    ck_assert_uint_eq(times_said("in use"), 2);
    ASSERT_SAID("picket: overflow, noticed by verify");
}

#ifdef __GLIBC__

TEST(mallinfo_counts_small_and_mapped_blocks)
{
    const struct mallinfo2 before = mallinfo2();
    void *blocks[] = {opaque(malloc(1000)), opaque(malloc(MIB))};
    const struct mallinfo2 after = mallinfo2();
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
    const struct mallinfo narrow = mallinfo();
    ck_assert_uint_eq(after.uordblks - before.uordblks, 1000);
    ck_assert_uint_eq(after.hblks - before.hblks, 1);
    ck_assert_uint_ge(after.hblkhd - before.hblkhd, MIB);
    ck_assert_uint_eq(after.uordblks + after.fordblks, after.arena);
    ck_assert_uint_eq(narrow.uordblks, after.uordblks);
    free(blocks[0]);
    free(blocks[1]);
}

static void print_both_summaries(size_t unused)
{
    (void)unused;
    malloc_stats();
    exit(malloc_info(0, stderr) == 0 && malloc_info(1, stderr) == EINVAL ? 0 : 1);
}

TEST(malloc_stats_and_malloc_info_print)
{
    run_in_child(print_both_summaries, 0, &outcome);
    ck_assert_int_eq(outcome.status, 0);
    ASSERT_SAID("in use bytes");
    ck_assert_uint_eq(times_said("<malloc version=\"1\">\n"), 1);
    ASSERT_SAID("</malloc>\n");
}

static void print_totals_twice(size_t unused)
{
    (void)unused;
    (void)opaque(malloc(MIB));
    const struct mallinfo2 info = mallinfo2();
    malloc_stats();
    fprintf(stderr, "system bytes     = %10zu\nin use bytes     = %10zu\n",
            info.arena + info.hblkhd, info.uordblks + info.hblkhd);
}

TEST(malloc_stats_counts_mapped_blocks_in_both_totals)
{
    run_in_child(print_totals_twice, 0, &outcome);
    const char *printed = strstr(outcome.errors, "system bytes");
    const char *expected = strstr(printed + 1, "system bytes");
    ck_assert_int_eq(strncmp(printed, expected, strlen(expected)), 0);
}

TEST(mallopt_takes_a_limit_from_0_to_64_mib)
{
    ck_assert_int_eq(mallopt(M_MMAP_THRESHOLD, 64 * MIB + 1), 0);
    ck_assert_int_eq(mallopt(M_MMAP_THRESHOLD, 64 * MIB), 1);
    ck_assert_int_eq(mallopt(12345, -1), 1);
    ck_assert_int_eq(mallopt(M_MMAP_THRESHOLD, 0), 1);
    const size_t before = usage_now().paged_blocks;
    void *blocks[] = {opaque(malloc(4 * KIB - 1)), opaque(malloc(4 * KIB))};
    ck_assert_uint_eq(usage_now().paged_blocks, before + 1);
    free(blocks[0]);
    free(blocks[1]);
}

TEST(mallopt_moves_the_limit_of_large_blocks)
{
    ck_assert_int_eq(mallopt(12345, 1), 1);
    ck_assert_int_eq(mallopt(M_MMAP_THRESHOLD, -1), 0);
    ck_assert_int_eq(mallopt(M_MMAP_THRESHOLD, 32 * MIB), 1);
    void *pooled = opaque(malloc(20 * MIB));
    ck_assert_uint_eq(usage_now().paged_blocks, 0);
    ck_assert_int_eq(mallopt(M_MMAP_THRESHOLD, 8192), 1);
    void *paged = opaque(malloc(8192));
    ck_assert_uint_eq(usage_now().paged_blocks, 1);
    free(paged);
    free(realloc(pooled, 21 * MIB));
    ASSERT_SOUND();
}

#endif

static atomic_size_t calls_made;
static atomic_bool may_stop;

static void *allocate_until_told(void *unused)
{
    for (; !may_stop; calls_made++) {
        free(opaque(malloc(50)));
    }
    return unused;
}

TEST(verifying_in_a_loop_leaves_other_threads_time_to_work)
{
    pthread_t worker;
    pthread_create(&worker, NULL, allocate_until_told, NULL);
    while (calls_made == 0) {
        sched_yield();
    }
    const size_t before = calls_made;
    for (int i = 0; i < 2000; i++) {
        REQUIRE(picket_process_verify(NULL));
    }
    may_stop = true;
    pthread_join(worker, NULL);
    ck_assert_uint_ge(calls_made - before, 2000 * 20);
}
