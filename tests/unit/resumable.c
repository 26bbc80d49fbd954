/* The verifier, a budget at a time. */
#include "fixture.h"

#include "core/control.h"

#include <sys/mman.h>

static picket_verify_cursor cursor;
static picket_fault fault;

/* The calls that one pass takes; it must end as `expected`. */
static size_t run_pass(size_t budget, picket_verify_result expected)
{
    size_t calls = 0;
    picket_verify_result result = PICKET_VERIFY_MORE;
    while (result == PICKET_VERIFY_MORE) {
        result = picket_heap_verify_step(heap, &cursor, budget, &fault);
        REQUIRE(++calls < MIB);
    }
    ck_assert_int_eq(result, expected);
    return calls;
}

/* A call that read more than twice its budget would reach the last byte too soon. */
TEST(the_budget_bounds_the_poison_that_a_call_reads)
{
    const size_t size = 3 * MIB;
    uint8_t *pages = map_pages(4 * MIB);
    start_in(pages, 4 * MIB, (picket_config){0});
    uint8_t *block = picket_malloc(heap, size);
    picket_free(heap, block);
    block[size - 1] = 0;
    memset(&cursor, 0, sizeof cursor);
    for (size_t budget = 2 * KIB; budget <= 512 * KIB; budget *= 4) {
        const size_t calls = run_pass(budget, PICKET_VERIFY_FAULT);
        ck_assert(calls >= size / (2 * budget) && calls <= 2 * size / budget);
        EXPECT_FAULT(fault, PICKET_FAULT_WRITE_AFTER_FREE, block, size - 1);
    }
    munmap(pages, 4 * MIB);
}

TEST(the_budget_bounds_the_blocks_that_a_call_reads)
{
    start();
    for (int i = 0; i < 2000; i++) {
        take(1);
    }
    memset(&cursor, 0, sizeof cursor);
    ck_assert(run_pass(KIB, PICKET_VERIFY_SOUND) >= 2000 * 16 / KIB);
    ck_assert(run_pass(0, PICKET_VERIFY_SOUND) >= 2000);
    ck_assert_uint_eq(run_pass(SIZE_MAX, PICKET_VERIFY_SOUND), 1);
}

TEST_ROUNDS(a_changing_heap_raises_no_false_alarm, 4)
{
    const size_t budgets[] = {0, 200, KIB, 16 * KIB};
    uint8_t *slots[48] = {0};
    int passes = 0;
    start_in(arena + HEAP_SIZE, 32 * KIB, (picket_config){.quarantine_slots = round % 2 * 5U});
    memset(&cursor, 0, sizeof cursor);
    for (int step = 0; step < 6000; step++) {
        if (step == 2000 || step == 4000) {
            REQUIRE(picket_heap_add_region(heap, arena + (step - 2000) * 64, 8 * KIB) == PICKET_OK);
        }
        churn(slots, COUNT_OF(slots), 5 * KIB);
        const picket_verify_result result =
            picket_heap_verify_step(heap, &cursor, budgets[round], NULL);
        REQUIRE(result != PICKET_VERIFY_FAULT);
        passes += result == PICKET_VERIFY_SOUND;
    }
    ck_assert(passes > 10);
}

TEST(one_pass_over_a_changing_heap_finds_lasting_damage)
{
    uint8_t *slots[400] = {0};
    uint8_t *pages = map_pages(4 * MIB);
    start_in(pages, 4 * MIB, (picket_config){0});
    for (int step = 0; step < 800; step++) {
        churn(slots, COUNT_OF(slots), 8 * KIB);
    }
    uint8_t *victim = take(64 * KIB + 1);
    victim[64 * KIB + 1] = 0;
    memset(&cursor, 0, sizeof cursor);
    while (picket_heap_verify_step(heap, &cursor, KIB, &fault) == PICKET_VERIFY_MORE) {
        churn(slots, COUNT_OF(slots), 8 * KIB);
    }
    EXPECT_FAULT(fault, PICKET_FAULT_OVERFLOW, victim, 64 * KIB + 1);
    munmap(pages, 4 * MIB);
}

TEST(totals_are_compared_only_if_the_heap_stayed_unchanged)
{
    start();
    take(100);
    heap->tally.in_use--;
    memset(&cursor, 0, sizeof cursor);
    ck_assert_int_eq(picket_heap_verify_step(heap, &cursor, 0, NULL), PICKET_VERIFY_MORE);
    take(1);
    run_pass(0, PICKET_VERIFY_SOUND);
    run_pass(0, PICKET_VERIFY_FAULT);
    ck_assert_int_eq(fault.part, PICKET_PART_COUNTERS);
}

TEST(a_cursor_from_another_heap_starts_over)
{
    start_in(arena + HEAP_SIZE, 2 * HEAP_SIZE, (picket_config){0});
    memset(&cursor, 0, sizeof cursor);
    ck_assert_int_eq(picket_heap_verify_step(heap, &cursor, 4 * KIB, NULL), PICKET_VERIFY_MORE);
    start();
    take(1)[1] = 0;
    run_pass(0, PICKET_VERIFY_FAULT);
    ck_assert_int_eq(fault.kind, PICKET_FAULT_OVERFLOW);
}
