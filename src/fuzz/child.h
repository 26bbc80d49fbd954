/* Runs a sequence in a child process, where the allocator is new and may crash or hang. */
#ifndef PICKET_FUZZ_CHILD_H
#define PICKET_FUZZ_CHILD_H

#include "fuzz/model.h"

#include <signal.h>

/* A call hangs once it has run or slept this long. Time spent waiting for a CPU does not count. */
#define HANG_MILLISECONDS 2000

struct trial {
    struct sequence sequence;
    struct outcome outcome;
};

/* Whether the allocator ended the program on purpose, as by a failed assertion. */
static inline bool was_stopped(const struct outcome *outcome)
{
    return outcome->phase == PHASE_CALL &&
           (outcome->verdict == VERDICT_EXITED ||
            (outcome->verdict == VERDICT_SIGNAL && outcome->number == SIGABRT));
}

/* Fills in the trial's outcome. */
void pk_child_run(const struct subject *subject, struct trial *trial, long hang_milliseconds);

#endif
