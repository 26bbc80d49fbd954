/* Which part serves a request, and what the slow path checks on the way. */
#include "fixture.h"

#include "malloc/base/site.h"
#include "malloc/creep.h"
#include "malloc/large/large.h"
#include "malloc/thread/overrides.h"

#include <dlfcn.h>
#include <errno.h>

static bool is_pooled(const void *block)
{
    return pagemap_find(block) != NULL;
}

TEST(a_request_is_large_from_128_kib_with_its_alignment)
{
    start_with("");
    ck_assert(is_pooled(allocate(128 * KIB - 1)) && !is_pooled(allocate(128 * KIB)));
    ck_assert(is_pooled(allocate_aligned(64 * KIB - 1, 64 * KIB)));
    ck_assert(!is_pooled(allocate_aligned(64 * KIB, 64 * KIB)));
}

TEST(the_largest_small_request_has_a_bin)
{
    start_with("verify_every=1000");
    (void)allocate(SMALL_MAX + 1);
    (void)allocate_aligned(SMALL_MAX, 2 * GRANULE);
    ck_assert_uint_eq(usage_now().held_blocks, 0);
    (void)allocate_aligned(SMALL_MAX, GRANULE);
    ck_assert_uint_ne(usage_now().held_blocks, 0);
}

TEST_ROUNDS(when_nothing_can_be_mapped_the_holes_of_any_arena_will_do, 2)
{
    start_with("");
    (void)begin_call();
    arena_prepare(&arenas[15]);
    end_call();
    refuse(MAP, 0, ALL);
    const size_t size = round == 0 ? 10 : MIB;
    const uint8_t *block = allocate_zeroed(size);
    ck_assert(pool_of(pagemap_find(block))->arena == &arenas[15] && is_filled(block, size, 0));
}

TEST(a_large_request_maps_no_pool)
{
    start_with("");
    refuse(MAP, 1, 1); /* after the table's own memory */
    ck_assert(!is_pooled(allocate(MIB)) && arena_total_mapped() == 0);
}

TEST(the_first_guarded_block_maps_a_pool_for_when_mappings_run_out)
{
    start_with("mode=guard");
    ck_assert(!is_pooled(allocate(1)) && arena_total_mapped() != 0);
}

TEST_ROUNDS(the_debugging_modes_fill_the_first_mebibyte_of_what_is_new, 2)
{
    const uint8_t junk = round == 0 ? 0 : JUNK_BYTE;
    start_with(round == 0 ? "release_delay=0" : "mode=debug:release_delay=0");
    uint8_t *block = allocate(2 * MIB);
    ck_assert(is_filled(block, MIB, junk) && block[MIB] == 0);
    ck_assert(is_filled(allocate_zeroed(2 * MIB), 2 * MIB, 0));
    block = resize(memset(allocate(PAGE), 1, PAGE), 200 * KIB);
    ck_assert(is_filled(block, PAGE, 1) && is_filled(block + PAGE, 196 * KIB, junk));
    ck_assert_ptr_null(allocate(SIZE_MAX / 4));
    ASSERT_SOUND();
}

/* ---- Failures ---- */

TEST(a_failure_is_counted_once_and_sets_errno)
{
    start_with("");
    errno = 0;
    ck_assert(allocate(MIB) != NULL && errno == 0);
    refuse(MAP, 0, 1);
    ck_assert(allocate(MIB) != NULL && errno == 0 && usage_now().failed_calls == 0);
    refuse(MAP, 0, ALL);
    ck_assert(allocate(MIB) == NULL && errno == ENOMEM && usage_now().failed_calls == 1);
}

TEST(a_request_beyond_the_limit_makes_no_system_call)
{
    const size_t limit = (size_t)PTRDIFF_MAX - 4 * MIB;
    start_with("");
    ck_assert(allocate(limit + 1) == NULL && allocate_aligned(limit - 63, 64) == NULL);
    ck_assert(forget_calls() == 0 && usage_now().failed_calls == 2);
    ck_assert(allocate(limit) == NULL && forget_calls() != 0);
    ck_assert(allocate_aligned(limit - 64, 64) == NULL && forget_calls() != 0);
}

TEST(a_refused_pointer_is_reported_once_and_is_no_failure)
{
    start_with("on_fault=continue");
    ck_assert_ptr_null(resize((uint8_t *)allocate(40) + 1, 4000));
    (void)only_finding(PICKET_FAULT_INTERIOR_POINTER);
    ck_assert_uint_eq(usage_now().failed_calls, 0);
}

TEST(a_mismatch_is_reported_once_though_the_call_is_tried_again)
{
    start_with("mode=debug:on_fault=continue");
    void *block = entry_allocate(40, 0, CALLER, BY_NEW);
    const char *in_libc = dlsym(RTLD_NEXT, "getpid"); /* which has no private operators */
    ck_assert_ptr_null(entry_resize(block, SIZE_MAX / 4, in_libc + 1));
    const struct finding *finding = only_finding(PICKET_FAULT_MISMATCHED_FREE);
    ck_assert_str_eq(finding->allocated_with, "new");
    ck_assert_str_eq(finding->released_with, "realloc");
    entry_release(block, 39, 0, CALLER, BY_DELETE_ARRAY); /* whose size then says nothing */
    ck_assert_str_eq(only_finding(PICKET_FAULT_MISMATCHED_FREE)->released_with, "delete[]");
}

static const struct sizing {
    size_t size, claimed, alignment;
    enum entry entry;
    bool is_right;
} sizings[] = {{1, 0, 0, BY_DELETE, true},      {1, 0, 0, BY_FREE, false},
               {2, 1, 0, BY_DELETE, false},     {128, 65, 64, BY_DELETE, true},
               {128, 64, 64, BY_DELETE, false}, {128, 65, 64, BY_FREE, false},
               {65, 65, 64, BY_FREE, true},     {MIB, MIB - 1, 0, BY_FREE, false}};

TEST(only_a_delete_may_give_the_size_from_before_its_rounding)
{
    start_with("on_fault=continue");
    for (const struct sizing *each = sizings; each != sizings + COUNT_OF(sizings); each++) {
        entry_release(allocate(each->size), each->claimed, each->alignment, NULL, each->entry);
        ck_assert_uint_eq(reported.count, !each->is_right);
        reported.count = 0;
    }
    ck_assert_uint_eq(usage_now().used_blocks, 0);
}

TEST_ROUNDS(a_block_that_was_found_damaged_is_moved_or_retired_without_another_report, 2)
{
    start_with("on_fault=continue");
    uint8_t *block = allocate(30);
    block[30] ^= 1;
    ck_assert(entry_measure(block, NULL) == 30 && only_finding(PICKET_FAULT_OVERFLOW));
    if (round == 0) {
        ck_assert_ptr_ne(resize(block, 31), block);
    } else {
        entry_release(block, 29, 0, NULL, BY_FREE);
    }
    ck_assert(reported.count == 0 && block_at(block).state == PICKET_BLOCK_RETIRED);
}

TEST(the_heap_is_verified_at_every_nth_call)
{
    start_with("verify_every=3:on_fault=continue");
    uint8_t *block = allocate(30);
    block[30] ^= 1;
    ck_assert(allocate(1) != NULL && reported.count == 0);
    (void)allocate(1);
    ck_assert_int_eq(only_finding(PICKET_FAULT_OVERFLOW)->fault.operation, PICKET_OP_VERIFY);
}

TEST(an_exemption_marks_the_blocks_that_are_allocated_but_not_who_frees_them)
{
    start_with("on_fault=continue");
    overrides.exemptions = 1;
    thread_choose_path();
    void *block = allocate(2000);
    ck_assert(site_is_exempt(block_at(block).owner));
    release(block);
    ck_assert(!site_is_exempt(queue_entry(&thread_own_data()->cache.quarantine, 0)->freed_by));
}

/* ---- Resizing ---- */

static const struct resizing {
    const char *options;
    size_t from, to;
    bool stays;
} resizings[] = {{"", 30, 40, true},
                 {"", 40, 41, false},
                 {"", 4000, SMALL_MAX + 1, true},
                 {"", 4000, SMALL_MAX, false},
                 {"", 4000, 128 * KIB - 1, true},
                 {"", 4000, 128 * KIB, false},
                 {"", 200 * KIB, 128 * KIB, true},
                 {"", 200 * KIB, 128 * KIB - 1, false},
                 {"", 128 * KIB, 120 * KIB + 1, true},
                 {"", 128 * KIB, 120 * KIB, false},
                 {"mode=debug", 30, 40, false},
                 {"mode=debug", 200 * KIB, 200 * KIB + 1, false}};

TEST_ROUNDS(a_block_stays_if_it_keeps_its_kind_and_no_mode_forbids_it, COUNT_OF(resizings))
{
    const struct resizing *resizing = &resizings[round];
    start_with(resizing->options);
    fast_path_thread = NULL;
    uint8_t *block = memset(allocate(resizing->from), 'r', resizing->from);
    const uint8_t *resized = resize(block, resizing->to);
    ck_assert((resized == block) == resizing->stays);
    ck_assert(is_filled(resized, smaller(resizing->from, resizing->to), 'r'));
    ck_assert(usage_now().used_blocks == 1 && usage_now().in_use == resizing->to);
    ASSERT_SOUND();
}

TEST_ROUNDS(without_memory_a_block_still_shrinks_but_does_not_grow, 2)
{
    start_with("mode=debug:large=64M");
    uint8_t *block = allocate(3 * MIB);
    refuse(MAP, 0, ALL);
    ck_assert_ptr_eq(resize(block, round == 0 ? 2 * MIB : 3 * MIB + 1), round == 0 ? block : NULL);
}

TEST(a_small_step_is_under_a_sixteenth_of_a_block_that_is_not_small)
{
    ck_assert(!creep_is_small_step(SMALL_MAX, SMALL_MAX + 1));
    ck_assert(creep_is_small_step(SMALL_MAX + 1, SMALL_MAX + 2));
    ck_assert(creep_is_small_step(16000, 16999) && !creep_is_small_step(16000, 17000));
    ck_assert(creep_is_small_step(16000, 15001) && !creep_is_small_step(16000, 15000));
}

TEST(a_thread_copies_4_mib_of_creeping_blocks_and_then_a_little_for_each_step)
{
    static struct thread_data thread;
    start_with("");
    thread.creep_debt = 4 * MIB + 256 + 10;
    ck_assert(creep_allows_copy(&thread, 0, MIB, 2 * MIB) && thread.creep_debt > 4 * MIB);
    ck_assert(!creep_allows_copy(&thread, 0, MIB, MIB + 9));
    ck_assert_uint_eq(thread.creep_debt, 4 * MIB + 1);
    thread.creep_debt = 4 * MIB + 256 + 10;
    ck_assert(creep_allows_copy(&thread, 0, MIB, MIB + 10) && thread.creep_debt == 5 * MIB);
}

TEST_ROUNDS(past_that_a_block_of_16_kib_that_cannot_grow_gets_its_own_mapping, 4)
{
    const size_t size = 16 * KIB - (size_t)round % 2;
    start_with(round < 2 ? "" : "mode=debug");
    void *block = resize(allocate(1), size - 100);
    (void)allocate(size);
    thread_own_data()->creep_debt = 8 * MIB;
    ck_assert(is_pooled(resize(block, size)) == (round % 2 == 1));
}

TEST(in_the_debugging_modes_a_first_resize_always_moves)
{
    start_with("mode=debug");
    thread_own_data()->creep_debt = 8 * MIB;
    void *block = allocate(20000);
    void *moved = resize(block, 20100);
    ck_assert(moved != block && is_pooled(moved) && resize(moved, 20200) == moved);
}

TEST(a_creeping_block_gives_up_its_guard_for_room_to_grow)
{
    start_with("mode=guard");
    void *block = resize(allocate(1), 20000);
    thread_own_data()->creep_debt = 8 * MIB;
    ck_assert(large_table_find_covering(block)->is_guarded);
    ck_assert(!large_table_find_covering(resize(block, 20100))->is_guarded);
}

TEST_ROUNDS(only_calloc_zeroes_a_block_from_a_pool, 2)
{
    start_with("quarantine=0");
    release(allocate(2000));
    ck_assert(is_filled((round == 0 ? allocate : allocate_zeroed)(2000), 2000,
                        round == 0 ? POISON_BYTE : 0));
    refuse(MAP, 0, ALL);
    ck_assert_ptr_null(allocate_zeroed(8 * MIB));
}

TEST(a_free_makes_the_frees_that_were_put_off_first)
{
    start_with("");
    void *blocks[] = {allocate(MIB), allocate(MIB)};
    (void)begin_call();
    release(blocks[0]);
    end_call();
    release(blocks[1]);
    ck_assert_uint_eq(usage_now().used_blocks, 0);
}
