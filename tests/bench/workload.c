#include "workload.h"

#include "cli/command.h"
#include "cli/memory.h"
#include "cli/replay/trace.h"

#include <stdlib.h>

static void append(struct workload *workload, struct step step)
{
    const size_t count = workload->count++;
    const bool is_full = (count & (count - 1)) == 0;
    if (is_full) {
        workload->steps = resize_array(workload->steps, 2 * count, sizeof step);
    }
    workload->steps[count] = step;
}

static bool read_steps(struct lines *lines, struct workload *workload)
{
    struct trace trace;
    if (!trace_open(&trace, lines)) {
        return false;
    }
    for (struct step step; trace_next(&trace, &step);) {
        append(workload, step);
    }
    trace_close(&trace);
    return !trace.failed;
}

/* Finds the peak, and frees what the trace leaves live. No slot is as high as the step count. */
static void settle(struct workload *workload)
{
    const size_t count = workload->count;
    struct step *latest = zeroed_array(count, sizeof *latest);
    size_t live_bytes = 0;
    uint32_t slot_count = 0;
    for (const struct step *step = workload->steps; step < workload->steps + count; step++) {
        live_bytes += step->size - latest[step->slot].size;
        latest[step->slot] = *step;
        workload->peak_bytes =
            live_bytes > workload->peak_bytes ? live_bytes : workload->peak_bytes;
        slot_count += step->slot == slot_count;
    }
    for (uint32_t slot = 0; slot < slot_count; slot++) {
        if (latest[slot].kind != STEP_FREE) {
            append(workload, (struct step){.kind = STEP_FREE, .slot = slot});
        }
    }
    workload->slots = zeroed_array(slot_count, sizeof *workload->slots);
    free(latest);
}

struct workload workload_load(const char *path)
{
    struct workload workload = {0};
    struct lines lines;
    if (!lines_open(&lines, path) || !read_steps(&lines, &workload)) {
        exit(EXIT_TROUBLE);
    }
    lines_close(&lines);
    settle(&workload);
    if (workload.peak_bytes == 0) {
        complain("'%s' allocates nothing, so there is nothing to measure", path);
        exit(EXIT_TROUBLE);
    }
    return workload;
}

void workload_discard(struct workload *workload)
{
    free(workload->steps);
    free(workload->slots);
}
