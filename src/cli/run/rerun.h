/* Running the command once more, unseen, to learn something. */
#pragma once

#include "cli/run/launch.h"
#include "cli/run/same_input.h"

/* With one more option of the library. False after a complaint, or if a signal asked this process
 * to end. */
bool rerun_with(struct launch *launch, const char *key, uint64_t value);

/* In the process that is about to become the command: the same input, no output and no core. */
void rerun_make_quiet(const struct same_input *input);
