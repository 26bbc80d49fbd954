/* A finding's stacks as plain lists, in which an inlined call is a frame like any other. */
#pragma once

#include "cli/run/report.h"

#define STACK_COUNT SECTION_BYTES

struct stack_frame {
    const struct code_address *site;
    const struct source *source; /* never NULL, though all its members may be */
    char *module_file;           /* where the links in the module's path lead, or NULL */
    bool is_start_up;            /* the code that calls main */
};

struct stack {
    struct stack_frame *frames; /* innermost first */
    size_t count;
};

/* It points into the report. */
struct stacks {
    struct facts facts;
    struct stack of[STACK_COUNT]; /* by section */
};

/* "noticed", "allocated" and "freed", and then NULL. */
extern const char *const stack_names[];

/* For a finding that starts with a heading. */
struct stacks stacks_of(const struct report *report);
void stacks_free(struct stacks *stacks);

/* The stack that says most about the cause: that of the mistake itself if it was caught in the act,
 * and otherwise the block's allocation if that is known. */
enum section stacks_most_telling(const struct stacks *stacks);

bool is_in_libc(const struct stack_frame *frame);
