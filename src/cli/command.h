/* What a subcommand of `picket` is. To add one, define its `struct command` in a file of its own,
 * declare it here and list it in main.c. */
#pragma once

#include "core/count.h"

#include <stdbool.h>
#include <stddef.h>

/* These never change. A subcommand that runs a COMMAND passes that one's status on instead. */
enum exit_code {
    EXIT_OK = 0,
    EXIT_FINDINGS = 1, /* the work was done, and the answer is bad news */
    EXIT_TROUBLE = 2   /* wrong usage, bad input, or a file that cannot be read or written */
};

enum operand_rule {
    OPERAND_OPTIONAL, /* none or one */
    OPERAND_REQUIRED, /* exactly one */
    OPERAND_COMMAND   /* a program and its arguments: options end at `--` or at its name */
};

struct option_spec;

struct command {
    const char *name;
    const char *summary;     /* one line, for `picket --help` */
    const char *description; /* for its own help, which wraps it */
    const char *epilogue;    /* printed as it stands after the options, or NULL */
    const char *operand;     /* such as "FILE" */
    enum operand_rule rule;
    const struct option_spec *options;
    size_t option_count;

    /* argv[0] is the subcommand's name. Returns the exit code. */
    int (*run)(int argc, char **argv);
};

extern const struct command run_command;
extern const struct command symbolize_command;
extern const struct command shell_command;
extern const struct command record_command;
extern const struct command replay_command;
