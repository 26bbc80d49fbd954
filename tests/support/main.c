/* The main of every test program: a Check suite for each file, and a case for each test. */
#include "support/suite.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Only a hang should reach this, even under a sanitizer on a busy machine. */
#define TIMEOUT_SECONDS 120

struct entry {
    TTest test;
    char file[64];
};

static struct test *tests;
static struct test **last = &tests;
static size_t test_count;

void test_register(struct test *test)
{
    *last = test;
    last = &test->next;
    test_count++;
}

static void add_test(Suite *suite, const struct test *test, TTest *description)
{
    const TTest filled = {test->name, test->run, test->file, test->line};
    memcpy(description, &filled, sizeof filled);
    TCase *test_case = tcase_create(test->name);
    tcase_set_timeout(test_case, TIMEOUT_SECONDS);
    tcase_add_loop_test(test_case, description, 0, test->rounds);
    suite_add_tcase(suite, test_case);
}

/* Check keeps the name, so it lives in the entry. */
static Suite *suite_for(const char *path, struct entry *entry)
{
    const char *slash = strrchr(path, '/');
    const char *file = slash != NULL ? slash + 1 : path;
    snprintf(entry->file, sizeof entry->file, "%.*s", (int)strcspn(file, "."), file);
    return suite_create(entry->file);
}

int main(void)
{
    struct entry *entries = calloc(test_count, sizeof *entries);
    if (entries == NULL) {
        return EXIT_FAILURE;
    }
    SRunner *runner = srunner_create(NULL);
    Suite *suite = NULL;
    const char *file = "";
    struct entry *entry = entries;
    for (const struct test *test = tests; test != NULL; test = test->next, entry++) {
        if (strcmp(test->file, file) != 0) {
            file = test->file;
            suite = suite_for(file, entry);
            srunner_add_suite(runner, suite);
        }
        add_test(suite, test, &entry->test);
    }
    srunner_run_all(runner, CK_ENV);
    const bool passed = srunner_ntests_run(runner) > 0 && srunner_ntests_failed(runner) == 0;
    srunner_free(runner);
    free(entries);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
