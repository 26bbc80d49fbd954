/* What `picket replay` prints. */
#pragma once

#include "cli/replay/search.h"
#include "cli/replay/trace.h"

/* One policy's run, and its search if there was one. */
struct result {
    struct heap_shape shape;
    struct outcome outcome;
    bool searched;
    struct smallest smallest;
};

void report_trace(const struct trace *trace);

/* `size` is the buffer's, or 0 for as large as can be. */
void report_heap(const char *target, const struct layout *layout, uint64_t size);

void report_result(const struct result *result);

/* A result for each policy. */
void report_comparison(const struct result *results);
