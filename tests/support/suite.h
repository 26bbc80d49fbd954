/* What every test file includes. A file defines tests with TEST, and needs no list of them:
 *
 *     TEST(free_ignores_null)
 *     {
 *         ck_assert(...);
 *     }
 *
 * Each test runs in a process of its own. CK_RUN_SUITE=file and CK_RUN_CASE=test pick some. */
#ifndef PICKET_TESTS_SUITE_H
#define PICKET_TESTS_SUITE_H

#include <check.h>

#include <stdbool.h>
#include <stddef.h>

struct test {
    const char *file, *name;
    int line;
    void (*run)(int round);
    int rounds;
    struct test *next;
};

void test_register(struct test *test);

/* Runs `count` times, with `round` from 0 up. */
#define TEST_ROUNDS(name, count)                                                                   \
    static void name(int round);                                                                   \
    __attribute__((constructor)) static void register_##name(void)                                 \
    {                                                                                              \
        static struct test test = {__FILE__, #name, __LINE__, name, (int)(count), NULL};           \
        test_register(&test);                                                                      \
    }                                                                                              \
    static void name(int round __attribute__((unused)))

#define TEST(name) TEST_ROUNDS(name, 1)

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Check writes to a file for each assertion that passes. Loops of many thousands use this. */
#define REQUIRE(condition)                                                                         \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            ck_abort_msg("Assertion '%s' failed", #condition);                                     \
        }                                                                                          \
    } while (0)

#endif
