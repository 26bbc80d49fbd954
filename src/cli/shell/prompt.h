/* The `heap>` prompt: with libedit on a terminal, and plain otherwise. */
#pragma once

#include "cli/lines.h"

struct prompt {
    struct lines input;
    char *edited;
};

/* False after a complaint; otherwise call prompt_close. */
bool prompt_open(struct prompt *prompt);
void prompt_close(struct prompt *prompt);

/* The next line, which is the caller's to change until the next call. NULL at the end. */
char *prompt_read(struct prompt *prompt);
