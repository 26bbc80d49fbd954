/* The search for blocks that nothing points to. */
#pragma once

#include "debug/leaks/reach.h"

enum leaks_occasion {
    LEAKS_AT_EXIT,   /* the program's output is flushed before a report */
    LEAKS_ON_DEMAND, /* from ordinary code */
    LEAKS_AT_ONCE    /* perhaps from a signal handler */
};

enum leaks_result {
    LEAKS_NONE, /* but for those that were suppressed */
    LEAKS_REPORTED,
    LEAKS_UNKNOWN
};

/* Reports them, or says why it cannot look. Those that `earlier` lists, if it is not NULL, are left
 * out. */
enum leaks_result leaks_report(enum leaks_occasion occasion, const struct reach *earlier);

/* The same, given a signal handler's third argument. */
void leaks_report_from_handler(const void *context);
