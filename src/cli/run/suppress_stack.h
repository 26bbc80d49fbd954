/* Rules that describe a stack frame by frame, in Valgrind's syntax: those for Memcheck, and those
 * that --gen-suppressions writes. docs/suppressions.md describes both. */
#pragma once

#include "cli/lines.h"
#include "cli/run/stacks.h"

#define PATTERN_MAX 1024
#define STEPS_MAX   500 /* Valgrind's limit */

/* Valgrind passes over the rules of a tool that it does not know. */
#define OWN_TOOL "Picket"

/* One line of a rule. */
struct step {
    enum step_type {
        STEP_FUNCTION,
        STEP_OBJECT,
        STEP_SOURCE,
        STEP_CODE,   /* a module's name and an offset in it */
        STEP_INSIDE, /* one or more frames in a module */
        STEP_STACK,  /* says which stack the next steps describe */
        STEP_ANY_FRAMES
    } type;
    char *pattern;   /* NULL in the last two */
    uint64_t number; /* a line or 0, an offset, or a section */
};

struct stack_rule {
    enum rule_target {
        TARGET_NOTHING, /* an error that Picket does not look for */
        TARGET_LEAK,
        TARGET_FREE,
        TARGET_ACCESS,
        TARGET_OVERLAP,
        TARGET_OWN_KIND
    } target;
    char *kind; /* for the last, as facts.kind_id has it */
    struct step *steps;
    size_t count;
};

/* For a pattern of any form. False after a complaint. */
bool pattern_is_short_enough(struct location where, const char *pattern);

/* Reads what follows an opening brace. False after a complaint. Free the rule either way. */
bool stack_rule_read(struct stack_rule *rule, struct lines *lines);
void stack_rule_free(struct stack_rule *rule);

bool stack_rule_matches(const struct stack_rule *rule, const struct stacks *stacks);
