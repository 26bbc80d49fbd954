#include "harness.h"

#include <stdlib.h>

FILE *harness_transcript;
unsigned long harness_operations;

#ifdef PICKET_FUZZER
__attribute__((destructor)) static void print_rate_at_exit(void)
{
    harness_print_rate();
}

__attribute__((section("__libfuzzer_extra_counters")))
#endif
static volatile uint8_t cases_reached[HARNESS_CASES];

void harness_reach(unsigned number)
{
    cases_reached[number % HARNESS_CASES] = 1;
}

_Noreturn void harness_fail(const char *file, int line, const char *claim)
{
    fprintf(stderr, "%s:%d: finding: this does not hold: %s\n", file, line, claim);
    abort();
}

/* Small C libraries cannot print a long long. */
_Noreturn void harness_mismatch(const char *file, int line, const char *name, uint64_t actual,
                                uint64_t expected)
{
    fprintf(stderr, "%s:%d: finding: %s is %ld (%#lx), but should be %ld (%#lx)\n", file, line,
            name, (long)actual, (unsigned long)actual, (long)expected, (unsigned long)expected);
    abort();
}
