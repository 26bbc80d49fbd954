/* What every harness has in common: its entry point, its checks and its transcript. */
#ifndef PICKET_FUZZ_HARNESS_H
#define PICKET_FUZZ_HARNESS_H

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <time.h>

/* Runs one input from a clean state, and aborts on a finding. Returns 0. */
/* NOLINTNEXTLINE(readability-identifier-naming): the fuzzers fix this name */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Where a harness says what it is about to do, or NULL. */
extern FILE *harness_transcript;

/* How many operations have been checked against a model. A harness that has one counts them. */
extern unsigned long harness_operations;

static inline void harness_print_rate(void)
{
    if (harness_operations != 0) {
        fprintf(stderr, "%lu operations checked against the model, %.0f a second of CPU time\n",
                harness_operations, (double)harness_operations * CLOCKS_PER_SEC / (double)clock());
    }
}

/* Tells libFuzzer that an input reached a case which no branch stands for, so that it is kept. */
#define HARNESS_CASES 2048
void harness_reach(unsigned number);

_Noreturn void harness_fail(const char *file, int line, const char *claim);
_Noreturn void harness_mismatch(const char *file, int line, const char *name, uint64_t actual,
                                uint64_t expected);

static inline void harness_compare(const char *file, int line, const char *name, uint64_t actual,
                                   uint64_t expected)
{
    if (actual != expected) {
        harness_mismatch(file, line, name, actual, expected);
    }
}

#define REQUIRE(claim) ((claim) ? (void)0 : harness_fail(__FILE__, __LINE__, #claim))
#define REQUIRE_EQUAL(actual, expected)                                                            \
    harness_compare(__FILE__, __LINE__, #actual, (uint64_t)(actual), (uint64_t)(expected))

#endif
