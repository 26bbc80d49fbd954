/* A text file that is written through a mapping. What was added is there however the process ends,
 * and no descriptor stays open for the program to close. Until it is trimmed, the file ends in
 * empty lines. As in report_output.h, nothing here allocates, cancels the thread or changes errno.
 */
#pragma once

#include "platform/linux/report_output.h"

#include <limits.h>
#include <stdint.h>

#define TRACE_LINE_MAX 128

/* All zeros but for the path is a file that has not been begun. */
struct trace_file {
    char path[PATH_MAX];
    uint64_t length; /* of the lines so far */
    uint64_t window_start, window_end;
    char *window;
};

/* Makes room for two more lines; the first call makes the file anew. Returns 0 or an errno value.
 * After a failure the room that the last success made is still there. */
int trace_file_reserve(struct trace_file *trace);

/* Adds a line, which has no newline. Until it is whole, it reads as a comment. */
void trace_file_add(struct trace_file *trace, struct bytes line);

/* Drops the empty lines. Nothing may be added afterwards. */
void trace_file_trim(const struct trace_file *trace);
