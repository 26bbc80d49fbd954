/* A trace held in memory, so that replaying it costs nothing but the allocator's calls. */
#ifndef PICKET_BENCH_WORKLOAD_H
#define PICKET_BENCH_WORKLOAD_H

#include <stddef.h>
#include <stdint.h>

enum step_kind {
    STEP_ALLOCATE,
    STEP_RESIZE,
    STEP_FREE
};

struct step {
    size_t size;
    uint32_t slot;
    enum step_kind kind;
};

/* Every block is freed by the end. */
struct workload {
    struct step *steps;
    size_t count;
    void **slots;
    size_t peak_bytes;
};

/* Exits with a message if the file cannot be read. */
struct workload workload_load(const char *path);
void workload_discard(struct workload *workload);

#endif
