/* Checks round one test or fuzz input, for a program that is linked to libpicket-malloc.so.
 *
 * Including this makes `debug` the default mode, so that reports have whole stacks. They go where
 * all reports go; `picket run` or `picket symbolize` adds source lines. */
#ifndef PICKET_TESTING_H
#define PICKET_TESTING_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A process has one scope at a time, and the child of a fork inherits it. Beginning again forgets
 * one that was left open, as by a test that jumped out. */
void picket_test_begin(void);

/* Verifies the heap, and reports the blocks that any thread allocated in the scope and that nothing
 * points to. False if it reported something that was not suppressed, or a check could not run; it
 * never aborts. A variable of a function that has not returned still keeps its block. */
bool picket_test_end(void);

/* Makes this thread's `nth` allocation from now on fail, counting from 1. */
void picket_test_fail_nth(size_t nth);

/* Calls that off, and says whether the allocation was reached. */
bool picket_test_stop_failing(void);

/* Both round one expression, so that a framework's allocations do not count. To try each in turn:
 *
 *     for (size_t n = 1; PICKET_TEST_FAIL_NTH(n, list = parse(text)); n++) {
 *         assert(list == NULL);
 *     }
 */
#define PICKET_TEST_FAIL_NTH(nth, expression)                                                      \
    (picket_test_fail_nth(nth), (void)(expression), picket_test_stop_failing())

/* The library looks for this as it starts. */
__attribute__((weak, visibility("default"))) extern char picket_test_is_included;
char picket_test_is_included; /* NOLINT(misc-definitions-in-headers): it is weak */

#ifdef __cplusplus
}
#endif

#endif
