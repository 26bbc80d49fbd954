/* The processes of a run that are still there when its command has ended. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

struct survivors {
    size_t count;
    pid_t first;
    char first_name[32];
    bool is_uncertain; /* a young process has no environment, as in the middle of an exec */
};

/* Those with this collector's name in their environment or their mappings, as far as /proc shows.
 */
struct survivors survivors_find(const char *collector_name);
