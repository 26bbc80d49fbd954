/* Saying how long work is going, on stderr. Work that ends quickly says nothing. */
#pragma once

#include "cli/terminal.h"

#include <stdint.h>

/* Steps between calls of progress_show, which reads the clock. */
#define PROGRESS_STRIDE 16384

struct progress {
    uint64_t due; /* in milliseconds */
    bool in_place, shown;
};

/* On a steady clock. */
uint64_t milliseconds_now(void);

struct progress progress_begin(void);

/* `percent` is negative if it is not known. */
void progress_show(struct progress *progress, int percent, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* Leaves the terminal's line empty. */
void progress_clear(struct progress *progress);
