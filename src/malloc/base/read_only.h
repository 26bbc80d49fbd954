/* What is fixed at start-up. Its pages are then made read-only, so no stray write can change it. */
#pragma once

#include "core/host.h"
#include "malloc/base/options.h"

/* The page size is known only at run time, so the fields have this much padding on each side. */
#define PAGE_SIZE_MAX (64 * KIB)

extern struct read_only {
    char before[PAGE_SIZE_MAX];
    struct host_key key;
    bool fast_path_is_open;
    bool is_intercepted; /* libpicket-intercept.so has the signals */
    bool records, injects_failures;
    struct options options;
    char after[PAGE_SIZE_MAX];
} read_only;

void read_only_protect(bool protect);

HOT const struct options *process_options(void)
{
    return &read_only.options;
}

HOT const struct host_key *process_key(void)
{
    return &read_only.key;
}
