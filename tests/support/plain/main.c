/* The main of test programs on targets without Check. On Linux each test has a process of its own;
 * on bare metal the first failure ends the run. */
#include "support/suite.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#ifdef __linux__
#include <sys/wait.h>
#include <unistd.h>
#endif

static struct test *tests;
static struct test **last = &tests;

void test_register(struct test *test)
{
    *last = test;
    last = &test->next;
}

_Noreturn void test_fail(const char *file, int line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fprintf(stderr, "%s:%d: ", file, line);
    /* NOLINTNEXTLINE(clang-analyzer-valist.Uninitialized) */
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    _Exit(EXIT_FAILURE);
}

static bool passes(const struct test *test, int round)
{
#ifdef __linux__
    int status = 0;
    const pid_t child = fork();
    if (child == 0) {
        test->run(round);
        exit(EXIT_SUCCESS);
    }
    return child > 0 && waitpid(child, &status, 0) == child && status == 0;
#else
    test->run(round);
    return true;
#endif
}

int main(void)
{
    int run = 0;
    int failed = 0;
    for (const struct test *test = tests; test != NULL; test = test->next) {
        for (int round = 0; round < test->rounds; round++, run++) {
            if (!passes(test, round)) {
                fprintf(stderr, "%s:%d: %s failed in round %d\n", test->file, test->line,
                        test->name, round);
                failed++;
            }
        }
    }
    printf("%d tests, %d failed\n", run, failed);
    return run > 0 && failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
