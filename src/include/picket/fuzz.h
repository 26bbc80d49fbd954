/* Fuzzes an allocator of your own against a model that assumes no layout. Link with picket::fuzz.
 *
 * Each sequence of calls runs in a new child process, so the allocator needs no way to reset, and
 * this process must not have used it. Its output is discarded. These functions need Linux, and are
 * not thread-safe. */
#ifndef PICKET_FUZZ_H
#define PICKET_FUZZ_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Only the first two members are needed. Zero gives each of the others its default. */
typedef struct picket_fuzz_allocator {
    void *(*malloc)(size_t size);
    void (*free)(void *block);
    void *(*calloc)(size_t count, size_t size);
    void *(*realloc)(void *block, size_t size);
    void (*init)(void); /* runs once in each child, before the other calls */

    size_t alignment; /* that every block must have; by default 8 */
    size_t max_size;  /* that the functions' own parameters hold; by default SIZE_MAX */

    bool no_merging; /* the largest request need not succeed again once all is freed */
    bool no_huge;    /* no size that no heap could serve, and no calloc whose product wraps */
    bool no_zero;    /* no size of 0 */
    bool no_null;    /* no NULL for free or realloc */

    /* For a finding's sentence and program. By default my_malloc, and so on to my_init. */
    const char *malloc_name, *free_name, *calloc_name, *realloc_name, *init_name;
    const char *declarations; /* the program's, of those functions; by default with libc's types */
    const char *program_path; /* where the program is saved; by default it goes to stderr */

    FILE *transcript; /* gets the calls of each input */
} picket_fuzz_allocator;

/* The values suit an exit status. */
typedef enum picket_fuzz_result {
    PICKET_FUZZ_PASSED,
    PICKET_FUZZ_FINDING, /* stderr has a sentence, and the shortest sequence found is a C program */
    PICKET_FUZZ_UNUSABLE /* stderr says why nothing could be tested */
} picket_fuzz_result;

/* Runs the sequence that a fuzzer's input stands for. The first call for an allocator also measures
 * it, which takes some 60 more processes, and notes on stderr each check that cannot apply. */
picket_fuzz_result picket_fuzz_input(const picket_fuzz_allocator *allocator, const uint8_t *data,
                                     size_t size);

/* Needs no fuzzer: measures the allocator anew, and runs `count` random inputs or up to a finding.
 */
picket_fuzz_result picket_fuzz_random(const picket_fuzz_allocator *allocator, unsigned seed,
                                      unsigned count);

/* Defines the entry points of libFuzzer and AFL++, in a C file. A finding aborts. */
#define PICKET_FUZZ_HARNESS(allocator)                                                             \
    int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);                                  \
    int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)                                   \
    {                                                                                              \
        if (picket_fuzz_input(allocator, data, size) != PICKET_FUZZ_PASSED) {                      \
            abort();                                                                               \
        }                                                                                          \
        return 0;                                                                                  \
    }                                                                                              \
    int LLVMFuzzerInitialize(int *argc, char ***argv);                                             \
    int LLVMFuzzerInitialize(int *argc, char ***argv)                                              \
    {                                                                                              \
        (void)argc;                                                                                \
        (void)argv;                                                                                \
        const picket_fuzz_result result = picket_fuzz_input(allocator, NULL, 0);                   \
        if (result != PICKET_FUZZ_PASSED) {                                                        \
            _Exit((int)result);                                                                    \
        }                                                                                          \
        return 0;                                                                                  \
    }

#ifdef __cplusplus
}
#endif

#endif
