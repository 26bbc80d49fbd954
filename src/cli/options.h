/* A subcommand's options. One table drives the parser, its messages and --help. */
#pragma once

#include "cli/command.h"

#include <stdint.h>
#include <stdio.h>

#define OPTIONS_MAX 48

/* Each names the type of the field that it sets. */
enum option_kind {
    OPTION_FLAG,   /* bool */
    OPTION_TEXT,   /* const char * */
    OPTION_NUMBER, /* uint64_t */
    OPTION_SIZE,   /* uint64_t */
    OPTION_CHOICE, /* int, or an enum: the index in `choices` */
    OPTION_CUSTOM  /* whatever `parse` takes */
};

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): in the order that tables read best */
struct option_spec {
    const char *name;  /* without its dashes */
    char letter;       /* or 0 */
    const char *value; /* its name in the help, such as "FILE"; NULL for a flag */
    const char *help;  /* the choices are added to it */
    enum option_kind kind;
    size_t field; /* offsetof, in the subcommand's settings */

    uint64_t minimum, maximum;  /* of a number or size; a maximum of 0 means none */
    const char *const *choices; /* end with NULL */

    /* Called for each use. Returns NULL, or what is wrong in the manner of parse_size. */
    const char *(*parse)(const char *text, void *field);
};

struct arguments {
    char **operands; /* end with NULL */
    int exit_code;
};

/* Sets the fields of `settings` whose options are given. False if the subcommand is to end with
 * arguments->exit_code, because help or a complaint was printed. Names cannot be abbreviated,
 * since a new option could then break a command line that worked. */
bool options_parse(const struct command *command, int argc, char **argv, void *settings,
                   struct arguments *arguments);
