/* Each input runs in a process of its own, so that nothing which came before can change it. */
#pragma once

#include <stdbool.h>

/* Returns what `run` does in a child, and passes the child's coverage on to the fuzzer. Aborts if
 * the child has a finding. */
bool isolation_run(bool (*run)(const void *context), const void *context);
