/* The process's statistics. */
#include "scene.h"

#include "malloc/inspect/stats.h"

static void *allocate_and_free(void *unused)
{
    release(allocate(1000));
    ck_assert_uint_eq(usage_now().threads, 2);
    return unused;
}

TEST(the_calls_of_all_threads_add_up)
{
    (void)allocate(10);
    (void)allocate(LARGE);
    (void)allocate_apart(100);
    run_in_thread(allocate_and_free, NULL);
    const picket_usage usage = usage_now();
    ck_assert(usage.allocations == 4 && usage.bytes_allocated == 1110 + LARGE);
    ck_assert(usage.frees == 1 && usage.bytes_freed == 1000);
    ck_assert(usage.used_blocks == 3 && usage.in_use == 110 + LARGE);
    ck_assert(usage.paged_blocks == 1 && usage.paged_in_use == LARGE);
    ck_assert(usage.threads == 1 && usage.arenas == 2 && usage.pool_bytes == 2 * 4 * MIB);
}

TEST(a_block_that_is_held_back_still_occupies_its_pool)
{
    void *block = allocate(MEDIUM);
    const size_t extent = block_at(block).extent;
    release(block);
    const picket_usage usage = usage_now();
    ck_assert(usage.held_blocks == 1 && usage.used_blocks == 0 && usage.in_use == 0);
    ck_assert(usage.pool_occupied == extent && usage.pool_resident >= extent);
}

TEST(failures_and_faults_are_counted)
{
    start_with("on_fault=continue");
    ck_assert_ptr_null(allocate(SIZE_MAX));
    release(&round);
    release(&round);
    ck_assert(usage_now().failed_calls == 1 && usage_now().faults == 2);
}

TEST(frees_from_an_arena_that_was_given_up_take_no_figure_below_zero)
{
    void *block = allocate_apart(MEDIUM);
    release(block);
    lose_spare_arena();
    const picket_usage usage = usage_now();
    ck_assert(usage.allocations == 0 && usage.frees == 1);
    ck_assert(usage.used_blocks == 0 && usage.in_use == 0);
}

TEST(the_statistics_are_printed)
{
    (void)allocate(LARGE);
    release(allocate(MEDIUM));
    const picket_usage usage = usage_now();
    stats_print();
    assert_said("statistics\n"
                "  allocated  2 blocks, 305002 bytes\n"
                "  freed      1 blocks, 5001 bytes\n"
                "  in use     1 blocks, 300001 bytes\n"
                "  paged      1 blocks, %zu bytes mapped\n"
                "  pools      4194304 bytes mapped, %zu resident, %zu occupied\n"
                "  held back  1 blocks\n"
                "  threads 1, arenas 1, failed calls 0, faults 0\n",
                usage.paged_bytes, usage.pool_resident, usage.pool_occupied);
}

TEST(there_are_none_from_inside_the_allocator)
{
    picket_usage usage;
    memset(&usage, 1, sizeof usage);
    (void)begin_call();
    ck_assert(!picket_process_stats(&usage) && is_filled(&usage, sizeof usage, 0));
    stats_print();
    end_call();
    ASSERT_SILENT();
    ck_assert_ptr_nonnull(strstr(reported.last_notice, "a thread is inside the allocator"));
}
