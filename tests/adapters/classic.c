/* The classic API: its two heaps, what it prints, and that it has the core's checks. */
#include <picket/classic.h>

#include "../cli/capture.h"

#include <picket/picket.h>

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>

#define ASSERT_PRINTED(stream, text)                                                               \
    ck_assert_msg(strstr(captured(stream), text) != NULL, "printed: %s", captured(stream))

TEST(size_zero_gives_null)
{
    ck_assert_ptr_null(my_malloc(0));
    ck_assert_ptr_null(my_calloc(0, 8));
    ck_assert_ptr_null(my_calloc(8, 0));
    ck_assert_ptr_null(my_realloc(NULL, 0));
    ck_assert_ptr_null(my_realloc(my_malloc(8), 0));
    ck_assert_ptr_null(simple_malloc(0));
    my_free(NULL);
    capture(stdout);
    heap_dump();
    ASSERT_PRINTED(stdout, "--- blocks: 1 | used: 0 B |");
}

TEST(calloc_clears_and_realloc_keeps)
{
    my_free(memset(my_malloc(6), 'x', 6));
    char *text = my_calloc(2, 3);
    ck_assert_mem_eq(text, "\0\0\0\0\0", 6);
    memcpy(text, "hello", 6);
    void *obstacle = my_malloc(1);
    ck_assert_str_eq(my_realloc(text, 200), "hello");
    my_free(obstacle);
    ck_assert(heap_verify());
}

TEST(the_heap_has_the_size_that_the_build_set)
{
    ck_assert_ptr_null(my_malloc(HEAP_SIZE));
    ck_assert_ptr_null(my_calloc(SIZE_MAX / 2 + 2, 2));
    ck_assert_ptr_nonnull(my_malloc(HEAP_SIZE - HEAP_SIZE / 16 - 512));
}

TEST(dump_and_stats_show_the_blocks)
{
    for (size_t size = 1; size <= 7; size++) {
        ck_assert_ptr_nonnull(my_malloc(size));
    }
    capture(stdout);
    heap_dump();
    my_malloc_stats();
    ASSERT_PRINTED(stdout, "[USED:     5] [USED:     6]\n[USED:     7] [FREE:");
    ASSERT_PRINTED(stdout, "\n--- blocks: 8 | used: 28 B | free: ");
    ASSERT_PRINTED(stdout, " 28 B in 7 blocks\n");
}

/* An assertion or a mistake may abort next, and that would drop what waits in a buffer. */
TEST_ROUNDS(a_listing_is_written_before_its_call_returns, 3)
{
    static char buffer[BUFSIZ];
    ck_assert_ptr_nonnull(my_malloc(5));
    capture(stdout);
    ck_assert_int_eq(setvbuf(stdout, buffer, _IOFBF, sizeof buffer), 0);
    if (round == 0) {
        heap_dump();
    } else if (round == 1) {
        my_malloc_stats();
    } else {
        ck_assert_uint_eq(heap_dump_live(), 1);
    }
    const off_t written = lseek(STDOUT_FILENO, 0, SEEK_END);
    ck_assert_int_gt(written, 0);
    ck_assert_uint_eq((size_t)written, strlen(captured(stdout)));
}

TEST(the_log_shows_each_call_and_the_ranges)
{
    capture(stdout);
    simple_free(simple_malloc(1));
    ck_assert_str_eq(captured(stdout), "");
    simple_heap_log(true);
    ck_assert_ptr_nonnull(simple_malloc(104));
    ASSERT_PRINTED(stdout, "simple_malloc(104) = 0x");
    ASSERT_PRINTED(stdout, " 0       112       112  allocated (104 requested)\n      112 ");
    ck_assert_ptr_null(simple_malloc(4096));
    ASSERT_PRINTED(stdout, "simple_malloc(4096) = NULL\nHeap exhausted.\n");
}

TEST(init_empties_the_small_heap)
{
    const void *first = simple_malloc(3000);
    ck_assert_ptr_nonnull(first);
    ck_assert_ptr_null(simple_malloc(3000));
    simple_heap_init();
    ck_assert_ptr_eq(simple_malloc(3000), first);
}

TEST_ROUNDS(a_double_free_is_reported_and_aborts, 2)
{
    void (*release)(void *) = round == 0 ? my_free : simple_free;
    void *block = round == 0 ? my_malloc(8) : simple_malloc(8);
    release(block);
    capture(stderr);
    if (fork() == 0) {
        setrlimit(RLIMIT_CORE, &(struct rlimit){0});
        release(block);
        _exit(0);
    }
    int status = 0;
    wait(&status);
    ck_assert(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT);
    ASSERT_PRINTED(stderr, "double free");
}

/* ASan would stop the write itself. */
#ifndef PICKET_ASAN
TEST(verify_reports_an_overflow_and_returns)
{
    char *block = my_malloc(5);
    block[5] = '\0';
    capture(stderr);
    ck_assert(!heap_verify());
    ASSERT_PRINTED(stderr, "past the end of the 5-byte block");
}
#endif

static void *churn(void *mark)
{
    const char byte = *(const char *)mark;
    for (size_t i = 0; i < 20000; i++) {
        const size_t size = 1 + i % 60;
        char *large = memset(my_malloc(size), byte, size);
        char *small = memset(simple_malloc(size), byte, size);
        large = my_realloc(large, 2 * size);
        REQUIRE(memcmp(large, small, size) == 0 && small[0] == byte);
        my_free(large);
        simple_free(small);
    }
    return NULL;
}

TEST(threads_share_both_heaps_from_the_first_call)
{
    static char marks[] = {'a', 'b', 'c', 'd'};
    pthread_t threads[COUNT_OF(marks)];
    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        ck_assert_int_eq(pthread_create(&threads[i], NULL, churn, &marks[i]), 0);
    }
    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        pthread_join(threads[i], NULL);
    }
    ck_assert(heap_verify());
}
