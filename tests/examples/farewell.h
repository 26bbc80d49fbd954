/* How the SQLite and Lua examples end: the heap must be sound, and everything given back. */
#ifndef PICKET_EXAMPLES_FAREWELL_H
#define PICKET_EXAMPLES_FAREWELL_H

#include <picket/picket.h>

#include <inttypes.h>
#include <stdio.h>

static inline bool is_sound_and_empty(picket_heap *heap)
{
    picket_fault fault;
    picket_stats stats;
    fflush(stdout);
    if (!picket_heap_verify(heap, &fault) || !picket_heap_stats(heap, &stats, &fault)) {
        char report[PICKET_REPORT_MAX];
        picket_fault_format(&fault, report, sizeof report);
        fputs(report, stderr);
        return false;
    }
    fprintf(stderr, "The heap is sound: %" PRIu64 " allocations, peak %zu KiB, %zu blocks left.\n",
            stats.counters.allocations, stats.counters.peak / 1024, stats.used_blocks);
    return stats.counters.allocations != 0 && stats.used_blocks == 0;
}

#endif
