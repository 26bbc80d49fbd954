/* Saying how long work is going, on stderr. Work that ends quickly says nothing. */
#ifndef PICKET_CLI_REPLAY_PROGRESS_H
#define PICKET_CLI_REPLAY_PROGRESS_H

#include <stdbool.h>
#include <stdint.h>

/* Steps between calls of progress_show, which reads the clock. */
#define PROGRESS_STRIDE 16384

struct progress {
    uint64_t due; /* in milliseconds */
    bool in_place, shown;
};

struct progress progress_begin(void);

/* `percent` is negative if it is not known. */
void progress_show(struct progress *progress, const char *activity, uint64_t steps, int percent);

/* Leaves the terminal's line empty. */
void progress_clear(struct progress *progress);

#endif
