/* Rules that hide known findings, a line each: [leak] function|module PATTERN. */
#pragma once

#include "cli/lines.h"
#include "cli/run/report.h"

#define SUPPRESSIONS_MAX 10000
#define PATTERN_MAX      1024

struct suppression {
    enum {
        SUPPRESS_FUNCTION,
        SUPPRESS_MODULE
    } subject;
    bool leaks_only;
    char *pattern;
};

/* All zeros is empty. */
struct suppressions {
    struct suppression *rules;
    size_t count;
};

/* Adds a file's rules. False after a complaint that names the line. */
bool suppressions_read(struct suppressions *suppressions, struct lines *lines);
void suppressions_free(struct suppressions *suppressions);

/* Whether a rule matches any frame of a finding that starts with a heading. */
bool suppressions_match(const struct suppressions *suppressions, const struct report *report);
