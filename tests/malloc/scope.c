/* <picket/testing.h>. */
#include "footprint.h"
#include "lose.h"

#include <picket/testing.h>

/* The child ends with the scope's verdict, before the check at exit. */
#define ASSERT_VERDICT(function, argument, is_clean)                                               \
    do {                                                                                           \
        run_in_child(function, argument, &outcome);                                                \
        ck_assert_msg(outcome.status == (is_clean), "%d: %.900s", outcome.status, outcome.errors); \
    } while (0)

static void *volatile kept;

static void lose_before_and_in_a_scope(size_t size)
{
    lose(11, NULL);
    picket_test_begin();
    kept = malloc(22);
    if (size != 0) {
        lose(size, NULL);
    }
    _exit(picket_test_end());
}

TEST(a_scope_answers_only_for_the_blocks_that_it_lost)
{
    ASSERT_VERDICT(lose_before_and_in_a_scope, 0, true);
    ck_assert_str_eq(outcome.errors, "");
    ASSERT_VERDICT(lose_before_and_in_a_scope, 33, false);
    ck_assert_uint_eq(times_said("picket: leak"), 1);
    ASSERT_SAID("lost 33 bytes");
    ASSERT_SAID("    #1 "); /* the header has made the mode debug */
}

__attribute__((noinline)) static void fill_a_frame_and_return(void)
{
    void *volatile frame[32];
    frame[0] = malloc(44);
    for (size_t i = 1; i < COUNT_OF(frame); i++) {
        frame[i] = frame[0];
    }
}

static void lose_in_a_frame_that_is_reused(size_t unused)
{
    (void)unused;
    picket_test_begin();
    fill_a_frame_and_return();
    _exit(picket_test_end());
}

TEST(what_a_test_left_in_its_frame_keeps_nothing)
{
    ASSERT_VERDICT(lose_in_a_frame_that_is_reused, 0, false);
}

static void ignore_a_result(size_t size)
{
    void *(*volatile allocate)(size_t) = malloc;
    picket_test_begin();
    (void)allocate(size);
    _exit(picket_test_end());
}

TEST(the_result_of_its_last_call_keeps_nothing)
{
    ASSERT_VERDICT(ignore_a_result, 55, false);
}

static void overflow_in_a_scope(size_t size)
{
    picket_test_begin();
    poke(kept = malloc(size), (ptrdiff_t)size);
    _exit(picket_test_end());
}

TEST(damage_fails_a_scope_and_does_not_abort)
{
    ASSERT_VERDICT(overflow_in_a_scope, 10, false);
    ASSERT_SAID("overflow, noticed by the end of a test");
}

static void end_once_too_often(size_t scopes)
{
    for (size_t i = 0; i < scopes; i++) {
        picket_test_begin();
        (void)picket_test_end();
    }
    _exit(picket_test_end());
}

TEST_ROUNDS(a_scope_that_did_not_begin_fails, 2)
{
    ASSERT_VERDICT(end_once_too_often, (size_t)round, false);
    ck_assert_uint_eq(times_said("because picket_test_begin was not called"), 1);
}

TEST(a_scope_keeps_no_memory_even_if_it_was_left_open)
{
    const size_t before = process_bytes(MAPPED);
    picket_test_begin();
    picket_test_begin();
    REQUIRE(picket_test_end());
    ck_assert_uint_eq(process_bytes(MAPPED), before);
}

static size_t successes_of_three(void)
{
    size_t count = 0;
    for (void *block = NULL; count < 3 && (block = opaque(malloc(8))) != NULL; count++) {
        free(block);
    }
    return count;
}

TEST(each_allocation_can_be_made_to_fail_in_turn)
{
    size_t successes = 0;
    size_t nth = 1;
    for (; PICKET_TEST_FAIL_NTH(nth, successes = successes_of_three()); nth++) {
        ck_assert_uint_eq(successes, nth - 1);
    }
    ck_assert(nth == 4 && successes == 3 && successes_of_three() == 3);
}

TEST(both_ends_of_a_scope_call_a_failure_off)
{
    picket_test_fail_nth(1);
    picket_test_begin();
    REQUIRE(successes_of_three() == 3);
    picket_test_fail_nth(1);
    REQUIRE(picket_test_end() && successes_of_three() == 3);
}
