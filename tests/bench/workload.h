/* A trace held in memory, so that replaying it costs nothing but the allocator's calls. */
#ifndef PICKET_BENCH_WORKLOAD_H
#define PICKET_BENCH_WORKLOAD_H

#include "cli/replay/step.h"

#include <stddef.h>

/* Every block is freed by the end, so it can be replayed again at once. */
struct workload {
    struct step *steps;
    size_t count;
    void **slots;
    size_t peak_bytes;
};

/* Takes any format that `picket replay` does. Exits with a message if the file is no trace, or
 * never has a byte live. */
struct workload workload_load(const char *path);
void workload_discard(struct workload *workload);

#endif
