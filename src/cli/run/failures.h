/* The options of `picket run` that make allocations fail. */
#pragma once

#include "cli/run/digest.h"
#include "cli/run/launch.h"

/* All zeros asks for nothing. */
struct failure_settings {
    uint64_t nth, per_million, seed, stack;
    bool each;
    uint64_t timeout; /* in seconds */
};

/* Takes "0.01" or "1%" into a uint64_t of millionths, in the manner of parse_size. */
const char *parse_rate(const char *text, void *per_million);

/* False after a complaint, if they contradict each other. */
bool failures_check(const struct failure_settings *settings);

void failures_pass(const struct failure_settings *settings, struct library_options *library);

/* In place of launch_run: runs the command once to list its allocation stacks, then once for each,
 * and gives `digest` a finding for each that it does not survive. */
int fail_each(struct launch *launch, struct digest *digest,
              const struct failure_settings *settings);
