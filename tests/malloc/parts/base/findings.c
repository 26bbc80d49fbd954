/* Collecting findings, their excerpts, and the damage that is expected. */
#include "fixture.h"

#include "malloc/base/read_only.h"
#include "platform/linux/process.h"

#define BIT(index) (UINT64_C(1) << (index))

static struct findings findings;

static struct finding added(struct request request, picket_fault_kind kind)
{
    findings_begin(&findings, &request);
    const struct finding finding = *findings_add(&(picket_fault){.kind = kind});
    findings_end(&findings);
    return finding;
}

TEST(a_finding_says_which_call_noticed_it)
{
    const struct request request = {
        .operation = PICKET_OP_REALLOC, .caller = CALLER, .pointer = &round, .name = "a name"};
    const struct finding finding = added(request, PICKET_FAULT_OVERFLOW);
    ck_assert(finding.fault.kind == PICKET_FAULT_OVERFLOW && finding.fault.pointer == &round);
    ck_assert(finding.fault.operation == PICKET_OP_REALLOC && finding.noticed_by == request.name);
    ck_assert(finding.noticed.return_address == (uintptr_t)CALLER && finding.noticed.stack != 0);
    ck_assert_uint_eq(finding.noticed.thread, MAIN_THREAD);
    ck_assert_uint_eq(added((struct request){0}, PICKET_FAULT_OVERFLOW).noticed.stack, 0);
    ck_assert(findings.count == 1 && findings_total() == 2);
}

TEST(only_a_call_that_releases_can_free_twice)
{
    for (picket_operation operation = 0; operation <= PICKET_OP_EXIT; operation++) {
        const bool releases = operation == PICKET_OP_FREE || operation == PICKET_OP_DELETE;
        const struct request request = {.operation = operation};
        ck_assert_int_eq(added(request, PICKET_FAULT_DOUBLE_FREE).fault.kind,
                         releases ? PICKET_FAULT_DOUBLE_FREE : PICKET_FAULT_USE_OF_FREED);
    }
}

TEST(a_call_that_interrupts_another_has_findings_of_its_own)
{
    const struct request request = {0};
    struct findings outer;
    findings_begin(&outer, &request);
    (void)added(request, PICKET_FAULT_OVERFLOW);
    (void)findings_add(&(picket_fault){.kind = PICKET_FAULT_OVERLAP});
    findings_end(&outer);
    ck_assert(outer.count == 1 && outer.kept[0].fault.kind == PICKET_FAULT_OVERLAP);
}

/* ---- Excerpts ---- */

static _Alignas(16) uint8_t memory[128];

static struct excerpt excerpt_of(ptrdiff_t offset, size_t low, size_t high)
{
    struct finding finding = {.fault = {.block = memory, .offset = offset}};
    for (size_t i = 0; i < sizeof memory; i++) {
        memory[i] = (uint8_t)(i + 1);
    }
    finding_take_excerpt(&finding, memory + low, memory + high);
    return finding.excerpt;
}

static void assert_shows(struct excerpt excerpt, size_t start, size_t end, size_t damage)
{
    ck_assert(excerpt.start == (uintptr_t)&memory[start] && excerpt.size == end - start);
    ck_assert_uint_eq(excerpt.damaged, BIT(damage - start));
    ck_assert_mem_eq(excerpt.bytes, &memory[start], excerpt.size);
}

TEST(an_excerpt_is_the_damaged_row_and_its_neighbours_as_far_as_they_may_be_read)
{
    assert_shows(excerpt_of(53, 0, 128), 32, 80, 53);
    assert_shows(excerpt_of(53, 40, 60), 40, 60, 53);
    assert_shows(excerpt_of(53, 53, 54), 53, 54, 53);
    ck_assert_uint_eq(excerpt_of(53, 54, 128).size, 0);
    ck_assert_uint_eq(excerpt_of(53, 0, 53).size, 0);
}

TEST(only_the_shown_bytes_that_should_hold_the_pattern_are_marked)
{
    const uint32_t pattern = 0x04030201;
    struct finding finding = {.excerpt = {(uintptr_t)memory, 8, 0, {9, 9, 3, 4, 9, 9, 3, 9}}};
    finding_mark_changes(&finding, memory + 1, memory + 5, pattern);
    ck_assert_uint_eq(finding.excerpt.damaged, BIT(1) | BIT(4));
    finding_mark_changes(&finding, memory + 6, memory + 16, pattern);
    ck_assert_uint_eq(finding.excerpt.damaged, BIT(1) | BIT(4) | BIT(7));
}

/* The bytes from `block` on that the only finding marks. */
static uint64_t marked_from(const uint8_t *block, picket_fault_kind kind)
{
    const struct excerpt *excerpt = &only_finding(kind)->excerpt;
    ck_assert_uint_ne(excerpt->size, 0);
    return excerpt->damaged >> ((uintptr_t)block - excerpt->start);
}

TEST(in_a_pool_each_damaged_canary_is_marked_and_no_byte_of_the_block)
{
    start_with("on_fault=continue");
    uint8_t *block = allocate(9);
    block[8] = (uint8_t)~canary_byte(canary_pattern(process_key()->key, block), 8);
    block[9] ^= 1;
    block[10] ^= 1;
    block[12] ^= 1;
    release(block);
    ck_assert_uint_eq(marked_from(block, PICKET_FAULT_OVERFLOW), BIT(9) | BIT(10) | BIT(12));
}

TEST(each_write_to_a_freed_block_is_marked)
{
    start_with("on_fault=continue");
    uint8_t *block = allocate(40);
    release(block);
    block[0] = block[5] = 0;
    ck_assert(!picket_process_report());
    ck_assert_uint_eq(marked_from(block, PICKET_FAULT_WRITE_AFTER_FREE), BIT(0) | BIT(5));
}

TEST(a_damaged_header_marks_no_byte_of_the_block)
{
    start_with("on_fault=continue");
    (void)allocate(9);
    uint8_t *block = allocate(9);
    block[-1] ^= 1;
    release(block);
    ck_assert_uint_eq(marked_from(block - 1, PICKET_FAULT_DAMAGED_HEADER), BIT(0));
}

TEST(a_bad_pointer_has_no_excerpt)
{
    start_with("on_fault=continue");
    release((char *)allocate(40) + 16);
    ck_assert_uint_eq(only_finding(PICKET_FAULT_INTERIOR_POINTER)->excerpt.size, 0);
}

/* ---- Expected damage ---- */

#define BEHIND(number)                                                                             \
    (&(picket_fault){.kind = PICKET_FAULT_OVERFLOW, .block = (void *)(uintptr_t)(number)})
#define BEFORE(number)                                                                             \
    (&(picket_fault){.kind = PICKET_FAULT_DAMAGED_HEADER, .block = (void *)(uintptr_t)(number)})

TEST(damage_is_expected_once_and_on_one_side_of_one_block)
{
    findings_expect_damage(BEHIND(16));
    findings_expect_damage(BEHIND(16));
    findings_expect_damage(BEFORE(32));
    ck_assert(!findings_damage_was_expected(BEFORE(16)));
    ck_assert(!findings_damage_was_expected(BEHIND(32)));
    ck_assert(!findings_damage_was_expected(BEHIND(0)));
    ck_assert(findings_damage_was_expected(BEHIND(16)) && findings_damage_was_expected(BEFORE(32)));
    ck_assert(!findings_damage_was_expected(BEHIND(16)));
}

TEST(the_oldest_expectation_gives_way_to_the_1025th)
{
    for (size_t number = 1; number <= 1025; number++) {
        findings_expect_damage(BEHIND(16 * number));
    }
    ck_assert(!findings_damage_was_expected(BEHIND(16)));
    ck_assert(findings_damage_was_expected(BEHIND(16 * 2)));
    ck_assert(findings_damage_was_expected(BEHIND(16 * 1024)));
    ck_assert(findings_damage_was_expected(BEHIND(16 * 1025)));
}
