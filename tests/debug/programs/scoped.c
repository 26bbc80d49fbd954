/* A suite of Check's with a scope round each test. Those whose names say so must fail. */
#include <check.h>
#include <picket/testing.h>
#include <stdlib.h>
#include <string.h>

struct pair {
    char *key, *value;
};

static void *volatile kept;

static void free_pair(struct pair *pair)
{
    free(pair->key);
    free(pair->value);
    free(pair);
}

static struct pair *make_pair(bool is_careful)
{
    struct pair *pair = calloc(1, sizeof *pair); /* @pair */
    if (pair == NULL) {
        return NULL;
    }
    pair->key = strdup("key");
    pair->value = realloc(NULL, 10);
    if (pair->key != NULL && pair->value != NULL) {
        return pair;
    }
    if (is_careful) {
        free_pair(pair);
    }
    return NULL;
}

static void try_each_allocation(bool is_careful)
{
    struct pair *pair = NULL;
    size_t nth = 1;
    for (; PICKET_TEST_FAIL_NTH(nth, pair = make_pair(is_careful)); nth++) {
        ck_assert_ptr_null(pair);
    }
    ck_assert_uint_eq(nth, 4);
    free_pair(pair);
}

START_TEST(frees_or_keeps_all)
{
    free_pair(make_pair(true));
    kept = malloc(10);
}

START_TEST(loses_an_older_block)
{
    kept = NULL;
}

START_TEST(cleans_up_after_each_failure)
{
    try_each_allocation(true);
}

START_TEST(must_fail_by_a_leak)
{
    (void)make_pair(true);
}

START_TEST(must_fail_by_an_overflow)
{
    kept = malloc(10);
    ((volatile char *)kept)[10] = 0;
}

START_TEST(must_fail_on_an_error_path)
{
    try_each_allocation(false);
}

static void close_scope(void)
{
    ck_assert(picket_test_end());
}

int main(void)
{
    Suite *suite = suite_create("scoped");
    TCase *cases = tcase_create("all");
    kept = malloc(33);
    tcase_set_timeout(cases, 60);
    tcase_add_checked_fixture(cases, picket_test_begin, close_scope);
    tcase_add_test(cases, must_fail_by_a_leak);
    tcase_add_test(cases, loses_an_older_block);
    tcase_add_test(cases, must_fail_by_an_overflow);
    tcase_add_test(cases, must_fail_on_an_error_path);
    tcase_add_test(cases, cleans_up_after_each_failure);
    tcase_add_test(cases, frees_or_keeps_all);
    suite_add_tcase(suite, cases);
    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_VERBOSE);
    srunner_free(runner);
    return picket_test_end(); /* no scope is open here */
}
