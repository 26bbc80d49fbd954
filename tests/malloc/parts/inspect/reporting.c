/* Completing a call's findings, and sending them. Most of the faults are made up. */
#include "scene.h"

#include "debug/unwind/stack.h"
#include "malloc/base/site.h"
#include "malloc/inspect/reporting.h"

#define FIRST_KIND PICKET_FAULT_DOUBLE_FREE
#define LAST_KIND  PICKET_FAULT_OVERLAP

static struct request request = {.operation = PICKET_OP_FREE};
static struct findings findings;

static struct finding *found(picket_fault fault)
{
    findings_begin(&findings, &request);
    struct finding *finding = findings_add(&fault);
    findings_end(&findings);
    return finding;
}

static const struct finding *sent(picket_fault fault)
{
    (void)found(fault);
    ck_assert(reporting_send(&findings));
    return only_finding(fault.kind);
}

static picket_fault about(const void *block, picket_fault_kind kind)
{
    return (picket_fault){.kind = kind, .block = block, .size = 1, .owner = block_at(block).owner};
}

static bool is_damage(picket_fault_kind kind)
{
    return kind == PICKET_FAULT_OVERFLOW || kind == PICKET_FAULT_DAMAGED_HEADER ||
           kind == PICKET_FAULT_WRITE_AFTER_FREE;
}

static const char first_site, second_site;

/* Of two blocks that this thread holds back, the first. */
static void *freed_at_first_site(void)
{
    void *block = allocate(MEDIUM);
    void *other = allocate(MEDIUM);
    entry_release(block, UNSIZED, 0, &first_site, BY_FREE);
    entry_release(other, UNSIZED, 0, &second_site, BY_FREE);
    return block;
}

TEST(the_caches_say_who_freed_a_block)
{
    const picket_fault fault = about(freed_at_first_site(), PICKET_FAULT_DOUBLE_FREE);
    ck_assert_uint_eq(sent(fault)->fault.freed_by, site_of_caller(&first_site));
    (void)begin_call();
    ck_assert_uint_eq(sent(fault)->fault.freed_by, 0);
    end_call();
}

TEST(they_are_not_asked_if_that_is_known_or_beside_the_point)
{
    picket_fault fault = about(freed_at_first_site(), PICKET_FAULT_OVERFLOW);
    ck_assert_uint_eq(sent(fault)->fault.freed_by, 0);
    fault.kind = PICKET_FAULT_DOUBLE_FREE;
    fault.freed_by = 7;
    ck_assert_uint_eq(sent(fault)->fault.freed_by, 7);
    fault.freed_by = fault.owner = 0;
    ck_assert_uint_eq(sent(fault)->fault.freed_by, 0);
}

TEST(both_sites_become_stacks)
{
    start_with("mode=debug");
    void *block = allocate(SMALL);
    release(block);
    const struct finding *finding = sent(about(block, PICKET_FAULT_DOUBLE_FREE));
    ck_assert(finding->allocated.stack != 0 && finding->freed.stack != 0);
    ck_assert_uint_ne(finding->allocated.stack, finding->freed.stack);
}

TEST_ROUNDS(an_origin_that_came_with_the_finding_is_kept, 2)
{
    const struct origin origin = {.stack = round == 0, .return_address = round == 1};
    found((picket_fault){.kind = PICKET_FAULT_DOUBLE_FREE})->allocated = origin;
    ck_assert(reporting_send(&findings));
    const struct origin kept = only_finding(PICKET_FAULT_DOUBLE_FREE)->allocated;
    ck_assert(kept.stack == origin.stack && kept.return_address == origin.return_address);
}

TEST(a_freed_block_that_lost_its_owner_has_lost_its_size_too)
{
    for (picket_fault_kind kind = FIRST_KIND; kind <= LAST_KIND; kind++) {
        const bool is_freed =
            strstr(picket_fault_name(kind), "free") != NULL && kind != PICKET_FAULT_MISMATCHED_FREE;
        ck_assert_uint_eq(sent((picket_fault){.kind = kind, .size = 9})->fault.size,
                          is_freed ? PICKET_SIZE_UNKNOWN : 9);
        ck_assert_uint_eq(sent((picket_fault){.kind = kind, .size = 9, .owner = 1})->fault.size, 9);
    }
}

TEST(damage_that_is_noticed_late_names_the_side_and_the_stack_to_focus_on)
{
    start_with("mode=debug");
    const void *block = allocate(SMALL);
    const size_t name = stack_name(site_stack(block_at(block).owner | SITE_MAIN_THREAD).stack);
    for (picket_fault_kind kind = FIRST_KIND; kind <= LAST_KIND; kind++) {
        const size_t side = kind == PICKET_FAULT_DAMAGED_HEADER ? name - 1 : name;
        ck_assert_uint_eq(sent(about(block, kind))->focus, is_damage(kind) ? side : 0);
    }
    ck_assert_uint_eq(sent((picket_fault){.kind = PICKET_FAULT_OVERFLOW})->focus, 0);
    request.operation = PICKET_OP_CHECK_ACCESS;
    ck_assert_uint_eq(sent(about(block, PICKET_FAULT_OVERFLOW))->focus, 0);
}

TEST(hardened_mode_has_no_stack_to_focus_on)
{
    found((picket_fault){.kind = PICKET_FAULT_OVERFLOW})->allocated.stack = stack_capture(CALLER);
    ck_assert(reporting_send(&findings));
    ck_assert_uint_eq(only_finding(PICKET_FAULT_OVERFLOW)->focus, 0);
}

TEST(exact_bounds_are_a_suspect_only_where_a_block_may_be_misaligned)
{
    static const struct {
        const char *options;
        bool is_suspect;
    } runs[] = {{"mode=exact", true},
                {"mode=exact:guard=front", false},
                {"mode=guard", false},
                {"focus=3", true},
                {"focus=2", false}};
    for (size_t i = 0; i < COUNT_OF(runs); i++) {
        start_with(runs[i].options);
        ck_assert_int_eq(reporting_alignment_remark() != NULL, runs[i].is_suspect);
    }
}

TEST(a_pointer_that_is_slightly_off_gets_the_remark_about_them)
{
    start_with("mode=exact");
    for (picket_fault_kind kind = FIRST_KIND; kind <= LAST_KIND; kind++) {
        ck_assert_int_eq(sent((picket_fault){.kind = kind})->remark != NULL,
                         kind == PICKET_FAULT_INTERIOR_POINTER ||
                             kind == PICKET_FAULT_OUTSIDE_HEAP);
    }
}

TEST_ROUNDS(one_call_reports_four_faults_and_counts_the_rest, 3)
{
    static const char *const notices[] = {"", "the same call met 1 more damaged block\n",
                                          "the same call met 2 more damaged blocks\n"};
    findings_begin(&findings, &request);
    for (int i = 0; i < 4 + round; i++) {
        (void)findings_add(&(picket_fault){.kind = PICKET_FAULT_OVERFLOW, .offset = i});
    }
    findings_end(&findings);
    ck_assert(reporting_send(&findings));
    ck_assert(reported.count == 4 && reported.findings[3].fault.offset == 3);
    assert_said("%s", notices[round]);
}

TEST(expected_damage_is_not_reported_and_does_not_abort)
{
    const picket_fault damage = {.kind = PICKET_FAULT_OVERFLOW, .block = &request};
    findings_expect_damage(&damage);
    (void)sent((picket_fault){.kind = PICKET_FAULT_WRONG_SIZE, .block = &request});
    (void)found(damage);
    reporting_send_and_abort(&findings);
    ck_assert_uint_eq(reported.count, 0);
}

TEST_ROUNDS(the_programs_files_are_flushed_only_before_an_abort_at_exit, 2)
{
    request.operation = round == 0 ? PICKET_OP_EXIT : PICKET_OP_FREE;
    buffer_output();
    (void)found((picket_fault){.kind = PICKET_FAULT_OVERFLOW});
    ASSERT_ABORTS(reporting_send_and_abort(&findings));
    ck_assert_int_eq(output_was_flushed(), request.operation == PICKET_OP_EXIT);
}
