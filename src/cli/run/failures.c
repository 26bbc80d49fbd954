/* Checking the --fail options, and passing them on. */
#include "cli/run/failures.h"

#include "cli/terminal.h"
#include "debug/inject/failure.h"

#include <stdlib.h>

const char *parse_rate(const char *text, void *per_million)
{
    char *end = NULL;
    double rate = strtod(text, &end);
    if (*end == '%') {
        rate /= 100;
        end++;
    }
    if (*end != '\0' || !(rate * FAILURE_RATE_SCALE > 0.999 && rate <= 1)) {
        return "is not a rate from 0.000001 to 1, such as 0.01 or 1%";
    }
    *(uint64_t *)per_million = (uint64_t)(rate * FAILURE_RATE_SCALE * 2 + 1) / 2;
    return NULL;
}

bool failures_check(const struct failure_settings *settings)
{
    if (settings->each && (settings->nth | settings->per_million | settings->stack) != 0) {
        return complain("--fail-each chooses the failures itself; leave the other ways out");
    }
    if (settings->seed != 0 && settings->per_million == 0) {
        return complain("--fail-seed needs --fail-rate");
    }
    return settings->timeout == 0 || settings->each || complain("--fail-timeout needs --fail-each");
}

void failures_pass(const struct failure_settings *settings, struct library_options *library)
{
    library_number_if_set(library, "fail_nth", settings->nth);
    library_number_if_set(library, "fail_per_million", settings->per_million);
    library_number_if_set(library, "fail_seed", settings->seed);
    library_number_if_set(library, "fail_stack", settings->stack);
}
