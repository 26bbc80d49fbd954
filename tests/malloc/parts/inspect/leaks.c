/* The search for leaks: its roots, its reports, and what stands in its way. */
#include "scene.h"

#include "debug/report/format.h"
#include "debug/unwind/modules.h"
#include "malloc/inspect/census.h"
#include "malloc/inspect/leaks.h"
#include "malloc/thread/reentrant.h"
#include "platform/linux/machine.h"
#include "platform/linux/own_memory.h"

#include <sys/resource.h>

static void *volatile global;

TEST_ROUNDS(a_lost_block_is_reported_with_what_hangs_from_it, COUNT_OF(each_kind))
{
    start_with("mode=debug");
    const disguised root = lose(each_kind[round]);
    store_in(root, lose(7));
    store(&global, lose(9));
    ck_assert_uint_eq(bytes_lost(), each_kind[round] + 7);
    ck_assert(leaked.count == 1 && leaked.leaks[0].indirect.bytes == 7);
    ck_assert_uint_ne(leaked.leaks[0].allocated.stack, 0);
}

TEST(the_largest_leak_is_reported_first)
{
    start_with("mode=debug");
    (void)lose(10);
    (void)lose(20);
    ck_assert(bytes_lost() == 30 && leaked.count == 2);
    ck_assert(leaked.leaks[0].own.bytes == 20 && leaked.was_first[0] && !leaked.was_first[1]);
}

TEST(a_suppressed_leak_does_not_count)
{
    (void)lose(SMALL);
    leaked.is_suppressed = true;
    ck_assert(leaks_report(LEAKS_ON_DEMAND, NULL) == LEAKS_NONE && leaked.count == 1);
}

TEST(the_programs_output_goes_before_a_report_at_exit)
{
    buffer_output();
    ck_assert(leaks_report(LEAKS_AT_EXIT, NULL) == LEAKS_NONE && !output_was_flushed());
    (void)lose(SMALL);
    ck_assert(leaks_report(LEAKS_AT_ONCE, NULL) == LEAKS_REPORTED && !output_was_flushed());
    ck_assert(leaks_report(LEAKS_AT_EXIT, NULL) == LEAKS_REPORTED && output_was_flushed());
}

TEST(blocks_of_an_earlier_census_are_left_out)
{
    struct reach earlier = reach_begin(0);
    (void)lose(10);
    REQUIRE(census_stop_and_take(&earlier) == NULL);
    ck_assert(leaks_report(LEAKS_ON_DEMAND, &earlier) == LEAKS_NONE && suspensions == 0);
    (void)lose(20);
    ck_assert_int_eq(leaks_report(LEAKS_ON_DEMAND, &earlier), LEAKS_REPORTED);
    ck_assert(leaked.count == 1 && leaked.leaks[0].own.bytes == 20);
}

TEST(searching_again_and_again_takes_no_more_memory)
{
    const struct reach earlier = reach_begin(0);
    (void)lose(SMALL);
    (void)bytes_lost();
    const size_t before = own_mappings();
    ck_assert_int_eq(leaks_report(LEAKS_ON_DEMAND, &earlier), LEAKS_REPORTED);
    ck_assert_uint_eq(own_mappings(), before);
}

/* ---- Roots ---- */

TEST(pickets_own_variables_keep_nothing_but_frees_that_are_put_off)
{
    store(&global, lose(1));
    const disguised first = lose(2);
    const disguised last = lose(4);
    store(&reentrant_deferred[0], first);
    store(&reentrant_deferred[DEFERRED_MAX - 1], last);
    pretend.is_library = true;
    ck_assert_uint_eq(bytes_lost(), 1);
}

TEST(another_threads_register_keeps_a_block)
{
    void **registers = own_memory_map(PAGE);
    store(registers, lose(SMALL));
    pretend.others.registers = (struct area){(uintptr_t)registers, (uintptr_t)(registers + 1)};
    ck_assert_uint_eq(bytes_lost(), 0);
}

static void leave_in_a_dead_frame(disguised block)
{
    void *volatile frame[2048] = {0};
    store(&frame[0], block);
}

/* Through a pointer, so that it has a frame of its own. */
static void (*const volatile litter)(disguised block) = leave_in_a_dead_frame;

TEST(only_live_frames_of_the_main_thread_keep_blocks)
{
    void *volatile live[2] = {0};
    store(&live[0], lose(1));
    store(&live[1], lose(2));
    litter(lose(4));
    ck_assert_uint_eq(bytes_lost(), 4);
    pretend.others.main_stack_edge = (uintptr_t)&live[1]; /* as another thread would find it */
    ck_assert_uint_eq(bytes_lost(), 1 + 4);
}

static void *litter_and_search(void *unused)
{
    litter(lose(SMALL));
    ck_assert_uint_eq(bytes_lost(), SMALL);
    return unused;
}

TEST(the_dead_frames_of_a_thread_that_searches_keep_nothing)
{
    run_in_thread(litter_and_search, NULL);
}

static void *litter_and_end(void *unused)
{
    litter(lose(SMALL));
    return unused;
}

TEST(the_stack_of_a_thread_that_has_ended_keeps_nothing)
{
    start_with("leaks");
    run_in_thread(litter_and_end, NULL);
    ck_assert_uint_eq(bytes_lost(), SMALL);
}

/* Each letter is a frame's module, innermost first. The last is at the entry point. */
static stack_id stack_through(const char *letters)
{
    static const uint64_t modules[26][sizeof(struct module) / 8 + 1];
    frame_id frames[STACK_DEPTH_MAX];
    const size_t depth = strlen(letters);
    for (size_t i = 0; i < depth; i++) {
        frames[i] = depot_add_frame((struct frame){i + 1 == depth ? loader_entry_point() : i + 1,
                                                   (const void *)modules[letters[i] - 'a']});
    }
    return depot_add_stack(frames, depth);
}

TEST(the_main_stack_keeps_nothing_once_main_has_returned)
{
    static const struct {
        const char *frames; /* in the (a)llocator, lib(c), the (p)rogram or an(o)ther library */
        bool has_returned;
    } exits[] = {{"aacccp", true}, {"acp", true},  {"acpccp", false}, {"acoccp", false},
                 {"pcp", false},   {"app", false}, {"ap", false}};
    void *volatile local = NULL;
    store(&local, lose(SMALL));
    for (size_t i = 0; i < COUNT_OF(exits); i++) {
        pretend.stack = stack_through(exits[i].frames);
        ck_assert_msg((bytes_lost() != 0) == exits[i].has_returned, "%s", exits[i].frames);
    }
}

TEST(a_handler_counts_the_red_zone_and_the_saved_registers)
{
    static ucontext_t on_signal_stack;
    struct {
        void *volatile dead;
        ucontext_t saved;
        void *volatile red_zone[RED_ZONE / sizeof(void *)];
    } stack = {0};
    store(&stack.dead, lose(1));
    store(&stack.saved.uc_mcontext.gregs[REG_RBX], lose(2));
    store(&stack.red_zone[0], lose(4));
    on_signal_stack.uc_mcontext.gregs[REG_RSP] = (greg_t)(&stack + 1);
    stack.saved.uc_mcontext.gregs[REG_RSP] = (greg_t)(&stack + 1);
    leaks_report_from_handler(&stack.saved);
    leaks_report_from_handler(&on_signal_stack);
    ck_assert(leaked.count == 2);
    ck_assert(leaked.leaks[0].own.bytes == 1 && leaked.leaks[1].own.bytes == 1 + 2);
}

/* ---- Obstacles ---- */

static void assert_no_search(const struct reach *earlier, const char *because)
{
    ck_assert_int_eq(leaks_report(LEAKS_ON_DEMAND, earlier), LEAKS_UNKNOWN);
    assert_said(NOTICE_NO_SEARCH "%s\n", because);
    ck_assert_uint_eq(leaked.count, 0);
}

TEST(there_is_no_search_from_inside_the_allocator)
{
    const struct reach earlier = reach_begin(0);
    (void)begin_call();
    assert_no_search(NULL, OBSTACLE_BUSY);
    assert_no_search(&earlier, OBSTACLE_BUSY);
    end_call();
}

TEST(there_is_no_search_unless_the_other_threads_stop)
{
    (void)lose(SMALL);
    pretend.suspension = SUSPEND_REFUSED;
    assert_no_search(NULL, "the other threads cannot be stopped: ptrace is forbidden, or in use");
    pretend.suspension = SUSPEND_NO_MEMORY;
    assert_no_search(NULL, OBSTACLE_MEMORY);
}

TEST(there_is_no_search_in_a_damaged_index)
{
    start_with("on_fault=continue");
    break_pool_of(allocate(SMALL));
    assert_no_search(NULL, "the heap's index is damaged");
}

TEST(there_is_no_search_without_a_file_descriptor)
{
    struct rlimit limit;
    (void)lose(SMALL);
    REQUIRE(getrlimit(RLIMIT_NOFILE, &limit) == 0);
    REQUIRE(setrlimit(RLIMIT_NOFILE, &(struct rlimit){0, limit.rlim_max}) == 0);
    assert_no_search(NULL, "/proc/self cannot be read");
    REQUIRE(setrlimit(RLIMIT_NOFILE, &limit) == 0);
}

TEST(without_memory_there_is_no_search_rather_than_a_wrong_one)
{
    (void)lose(SMALL);
    refuse(MAP, 0, ALL);
    for (size_t allowed = 1; leaks_report(LEAKS_ON_DEMAND, NULL) != LEAKS_REPORTED; allowed++) {
        assert_said(NOTICE_NO_SEARCH OBSTACLE_MEMORY "\n");
        refuse(MAP, allowed, ALL);
    }
    ck_assert(leaked.count == 1 && leaked.leaks[0].own.bytes == SMALL);
}
