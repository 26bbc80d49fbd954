/* Drawing and clearing the progress line. */
#include "cli/progress.h"

#include <time.h>

/* In milliseconds. A terminal has one line rewritten; a log gets a new one each time. */
#define TERMINAL_INTERVAL 250
#define LOG_INTERVAL      5000

uint64_t milliseconds_now(void)
{
    struct timespec time = {0};
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (uint64_t)time.tv_sec * 1000 + (uint64_t)time.tv_nsec / 1000000;
}

static void postpone(struct progress *progress)
{
    progress->due = milliseconds_now() + (progress->in_place ? TERMINAL_INTERVAL : LOG_INTERVAL);
}

struct progress progress_begin(void)
{
    struct progress progress = {.in_place = is_capable_terminal(stderr)};
    postpone(&progress);
    return progress;
}

void progress_show(struct progress *progress, int percent, const char *format, ...)
{
    if (milliseconds_now() < progress->due) {
        return;
    }
    postpone(progress);
    progress->shown = true;
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    if (percent >= 0) {
        fprintf(stderr, " (%d%%)", percent);
    }
    /* With the cursor at the left, a message that comes next writes over this. */
    fputs(progress->in_place ? "\033[K\r" : "\n", stderr);
}

void progress_clear(struct progress *progress)
{
    if (progress->shown && progress->in_place) {
        fputs("\033[K", stderr);
    }
    progress->shown = false;
}
