/* Standard input, kept so that each run of a command can read all of it. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

#define SAME_INPUT_MAX ((size_t)256 << 20)

struct same_input {
    int descriptor;
    off_t start;
};

/* A pipe is read to its end, and a terminal counts as empty. False after a complaint; otherwise
 * close the descriptor when done. */
bool same_input_keep(struct same_input *input);

/* In the process that is about to become the command. */
void same_input_attach(const struct same_input *input);
