/* The findings of one run, as the defects that `ctest -T memcheck` counts. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

struct defects {
    size_t count;
    bool was_checked;       /* false if `picket run` wrote no document, or it cannot be read */
    bool lacks_leak_search; /* of some process, in which it could not run */
};

/* Reads the file that `picket run --json` wrote. Unless `log` is NULL, each finding gets a line
 * there. */
struct defects defects_read(const char *json_path, FILE *log);
