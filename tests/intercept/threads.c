/* A thread starts with its creator's mask, and with a signal stack that it does not see. */
#include "memory.h"
#include "process.h"

#include <errno.h>
#include <pthread.h>
#include <stdint.h>
#include <string.h>
#include <threads.h>

#define MIB ((size_t)1024 * 1024)

static char own_memory[64 * 1024];
static const stack_t own_stack = {.ss_sp = own_memory, .ss_size = sizeof own_memory};
static const stack_t no_stack = {.ss_flags = SS_DISABLE};

static stack_t real_stack(void)
{
    stack_t stack;
    REQUIRE(LIBC(sigaltstack)(NULL, &stack) == 0);
    return stack;
}

static void *echo(void *argument)
{
    return argument;
}

static int echo_length(void *text)
{
    return (int)strlen(text);
}

static int in_c11_thread(thrd_start_t run, void *argument)
{
    thrd_t thread;
    int result = 0;
    REQUIRE(thrd_create(&thread, run, argument) == thrd_success &&
            thrd_join(thread, &result) == thrd_success);
    return result;
}

static int hides_sigsegv(void *unused)
{
    (void)unused;
    return is_blocked(SIGSEGV) && !is_really_blocked(SIGSEGV);
}

TEST(a_thread_inherits_a_blocked_sigsegv_and_both_go_on_hiding_it)
{
    start();
    ck_assert(!in_c11_thread(hides_sigsegv, NULL) && !is_blocked(SIGSEGV));
    block(SIGSEGV);
    ck_assert(in_c11_thread(hides_sigsegv, NULL) && hides_sigsegv(NULL));
}

static void *expect_unseen_stack(void *argument)
{
    const stack_t stack = real_stack();
    const char *low = stack.ss_sp;
    stack_t seen;
    REQUIRE(sigaltstack(NULL, &seen) == 0 && seen.ss_flags == SS_DISABLE && seen.ss_sp == NULL);
    REQUIRE(stack.ss_size == MIB && memory_is_readable(low) && memory_is_readable(low + MIB - 8));
    REQUIRE(!memory_is_readable(low - 8));
    REQUIRE(memmem(low, 4096, (void *)&argument, sizeof argument) == NULL);
    return NULL;
}

TEST(each_thread_has_a_guarded_stack_of_1_mib_that_does_not_keep_its_argument)
{
    start();
    expect_unseen_stack("main");
    in_thread(expect_unseen_stack, "thread");
}

TEST(the_stack_makes_way_for_one_of_the_program_and_then_comes_back)
{
    stack_t former;
    start();
    ck_assert(sigaltstack(&own_stack, &former) == 0 && former.ss_flags == SS_DISABLE);
    ck_assert(sigaltstack(&(stack_t){.ss_flags = -1}, NULL) < 0 && errno == EINVAL);
    ck_assert_ptr_eq(real_stack().ss_sp, own_memory);
    ck_assert(sigaltstack(&no_stack, &former) == 0 && former.ss_sp == own_memory);
    expect_unseen_stack("main");
}

static void *recurse(void *outer) /* NOLINT(misc-no-recursion) */
{
    void *volatile frame[64] = {outer};
    return frame[0] != NULL && recurse((void *)frame) != NULL ? frame[1] : NULL;
}

TEST(a_thread_that_runs_out_of_stack_is_still_checked)
{
    ENDS(-SIGSEGV, "SIGSEGV with leaks", in_thread(recurse, "for ever"));
}

/* How many have a signal stack, of `count` threads that run at once. */
static void *count_stacks(void *count)
{
    const uintptr_t inner = (uintptr_t)count - 1;
    const uintptr_t others = inner != 0 ? (uintptr_t)in_thread(count_stacks, (void *)inner) : 0;
    return (void *)(others + (real_stack().ss_flags != SS_DISABLE));
}

static uintptr_t stacks_among(uintptr_t count)
{
    return (uintptr_t)in_thread(count_stacks, (void *)count);
}

TEST(stacks_take_a_64th_of_a_limit_on_memory_and_are_given_back)
{
    stand_in.address_limit = 3 * MIB * 64;
    start();
    ck_assert_uint_eq(stacks_among(4), 2);
    const size_t mapped = memory_mapped();
    REQUIRE(stacks_among(4) == 2 && memory_mapped() == mapped);
}

TEST_ROUNDS(a_thread_starts_without_a_stack_when_memory_is_short, 2)
{
    stand_in.address_limit = 2 * MIB * 64;
    start();
    ck_assert(in_c11_thread(echo_length, "one") == 3 && stacks_among(2) == 1);
    memory_leave(round == 0 ? 0 : MIB / 2); /* libc has kept the threads' own stacks */
    REQUIRE(stacks_among(1) == 0 && in_thread(echo, own_memory) == own_memory);
    REQUIRE(in_c11_thread(echo_length, "three") == 5);
    memory_leave(SIZE_MAX);
    ck_assert_uint_eq(stacks_among(2), 1);
}

TEST(a_thread_that_cannot_start_leaves_no_stack_behind)
{
    pthread_t thread;
    pthread_attr_t attributes;
    start();
    ck_assert(pthread_attr_init(&attributes) == 0 &&
              pthread_attr_setstacksize(&attributes, 64 * MIB) == 0);
    const size_t mapped = memory_mapped();
    memory_leave(8 * MIB);
    REQUIRE(pthread_create(&thread, &attributes, echo, NULL) == EAGAIN);
    REQUIRE(memory_mapped() == mapped);
}

TEST(without_a_key_to_give_it_back_by_no_thread_gets_a_stack)
{
    for (pthread_key_t key; pthread_key_create(&key, NULL) == 0;) {
    }
    start();
    ck_assert_uint_eq(stacks_among(1), 0);
}

static pthread_key_t late_key;
static stack_t at_end, after_disabling;

static void look_at_end(void *unused)
{
    (void)unused;
    at_end = real_stack();
    sigaltstack(&no_stack, NULL);
    after_disabling = real_stack();
}

static void *end_with(void *stack)
{
    REQUIRE(sigaltstack(stack, NULL) == 0 && pthread_setspecific(late_key, "set") == 0);
    return NULL;
}

TEST(later_destructors_find_the_stack_of_the_program_but_never_one_that_was_given_back)
{
    start();
    ck_assert(pthread_key_create(&late_key, look_at_end) == 0);
    in_thread(end_with, NULL);
    ck_assert(at_end.ss_flags == SS_DISABLE && after_disabling.ss_flags == SS_DISABLE);
    in_thread(end_with, (void *)&own_stack);
    ck_assert(at_end.ss_sp == own_memory && after_disabling.ss_flags == SS_DISABLE);
}
