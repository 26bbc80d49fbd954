/* The assertions of Check that the tests use, for targets that Check is not built for. */
#ifndef PICKET_TESTS_PLAIN_CHECK_H
#define PICKET_TESTS_PLAIN_CHECK_H

#include <stdint.h>
#include <stdio.h>
#include <string.h>

__attribute__((format(printf, 3, 4))) _Noreturn void test_fail(const char *file, int line,
                                                               const char *format, ...);

#define ck_abort_msg(...)             test_fail(__FILE__, __LINE__, __VA_ARGS__)
#define ck_assert_msg(condition, ...) ((condition) ? (void)0 : ck_abort_msg(__VA_ARGS__))
#define ck_assert(condition)          ck_assert_msg(condition, "'%s' failed", #condition)

/* Values are shown as a long, since small C libraries cannot print a long long. */
#define TEST_COMPARE(type, first, relation, second)                                                \
    do {                                                                                           \
        const type left_ = (type)(first);                                                          \
        const type right_ = (type)(second);                                                        \
        ck_assert_msg(left_ relation right_, "'%s' failed with %ld and %ld",                       \
                      #first " " #relation " " #second, (long)left_, (long)right_);                \
    } while (0)

#define ck_assert_int_eq(first, second)  TEST_COMPARE(intmax_t, first, ==, second)
#define ck_assert_int_ne(first, second)  TEST_COMPARE(intmax_t, first, !=, second)
#define ck_assert_int_lt(first, second)  TEST_COMPARE(intmax_t, first, <, second)
#define ck_assert_int_le(first, second)  TEST_COMPARE(intmax_t, first, <=, second)
#define ck_assert_int_gt(first, second)  TEST_COMPARE(intmax_t, first, >, second)
#define ck_assert_int_ge(first, second)  TEST_COMPARE(intmax_t, first, >=, second)
#define ck_assert_uint_eq(first, second) TEST_COMPARE(uintmax_t, first, ==, second)
#define ck_assert_uint_ne(first, second) TEST_COMPARE(uintmax_t, first, !=, second)
#define ck_assert_uint_lt(first, second) TEST_COMPARE(uintmax_t, first, <, second)
#define ck_assert_uint_le(first, second) TEST_COMPARE(uintmax_t, first, <=, second)
#define ck_assert_uint_gt(first, second) TEST_COMPARE(uintmax_t, first, >, second)
#define ck_assert_uint_ge(first, second) TEST_COMPARE(uintmax_t, first, >=, second)
#define ck_assert_ptr_eq(first, second)  TEST_COMPARE(uintptr_t, first, ==, second)
#define ck_assert_ptr_ne(first, second)  TEST_COMPARE(uintptr_t, first, !=, second)
#define ck_assert_ptr_null(pointer)      ck_assert_ptr_eq(pointer, NULL)
#define ck_assert_ptr_nonnull(pointer)   ck_assert_ptr_ne(pointer, NULL)

#define ck_assert_str_eq(first, second)                                                            \
    do {                                                                                           \
        const char *const left_ = (first);                                                         \
        const char *const right_ = (second);                                                       \
        ck_assert_msg(strcmp(left_, right_) == 0, "%s is \"%s\", not \"%s\"", #first, left_,       \
                      right_);                                                                     \
    } while (0)

#endif
