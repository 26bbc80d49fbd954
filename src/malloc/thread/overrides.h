/* What a thread has asked to be done with its own allocations. The slow path sees to it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

extern _Thread_local struct overrides {
    unsigned exemptions;  /* while not 0, its blocks are never leaks */
    size_t until_failure; /* 1 if the next is to fail, or 0 */
    bool has_failed;
} overrides;

static inline bool overrides_are_set(void)
{
    return overrides.exemptions != 0 || overrides.until_failure != 0;
}

/* Counts an allocation, and says whether it is to fail. */
static inline bool overrides_fail_now(void)
{
    if (overrides.until_failure == 0 || --overrides.until_failure != 0) {
        return false;
    }
    overrides.has_failed = true;
    return true;
}
