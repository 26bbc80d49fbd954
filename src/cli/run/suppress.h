/* Rules that hide known findings. A file may hold three forms, which docs/suppressions.md
 * describes: Picket's "[leak] function|module PATTERN", LeakSanitizer's "leak:TEXT" and Valgrind's
 * braces. */
#pragma once

#include "cli/lines.h"
#include "cli/run/report.h"
#include "cli/run/suppress_stack.h"

#define SUPPRESSIONS_MAX 10000

struct suppression {
    enum {
        SUPPRESS_FUNCTION,
        SUPPRESS_MODULE,
        SUPPRESS_ANY_NAME, /* LeakSanitizer's: a function, a source file or a module */
        SUPPRESS_STACK
    } subject;
    bool leaks_only;
    uint64_t process;        /* the only one that it is for, or 0 */
    char *pattern;           /* for all but the last */
    struct stack_rule stack; /* for the last */
};

/* All zeros is empty. */
struct suppressions {
    struct suppression *rules;
    size_t count;
};

/* Adds a file's rules. False after a complaint that names the line. */
bool suppressions_read(struct suppressions *suppressions, struct lines *lines);

/* Adds a rule that a program has built in, from the text after NOTICE_RULE. */
void suppressions_add_built_in(struct suppressions *suppressions, const char *text);

void suppressions_free(struct suppressions *suppressions);

/* Whether a rule matches a finding that starts with a heading. */
bool suppressions_match(const struct suppressions *suppressions, const struct report *report);
