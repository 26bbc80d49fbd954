/* A trace's steps in a temporary file, for work that goes through them many times. The trace is
 * then parsed once, may come from a pipe, and still need not fit in memory. */
#pragma once

#include "cli/progress.h"
#include "cli/replay/simulation.h"

#include <stdio.h>

struct spool {
    FILE *file;
    uint64_t steps;
    uint64_t passes;
    struct progress progress;
    bool failed; /* the cause was printed, and outcomes mean nothing */
};

/* False after a complaint; otherwise call spool_close. */
bool spool_open(struct spool *spool);
void spool_close(struct spool *spool);

/* Adds a step, before any pass. False after a complaint. */
bool spool_add(struct spool *spool, const struct step *step);

/* Sees each step's effect, and returns false to end the pass. */
typedef bool change_watcher(const struct change *change, void *context);

/* Runs the steps on a new heap. `watch` may be NULL. */
struct outcome spool_replay(struct spool *spool, const struct heap_shape *shape,
                            change_watcher *watch, void *context);
