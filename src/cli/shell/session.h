/* One run of the shell, and the commands that it takes. */
#pragma once

#include "cli/lines.h"
#include "cli/shell/demo.h"

/* A call that allocates or resizes. */
struct shell_request {
    picket_operation operation;
    size_t slot;
    int64_t offset; /* from the slot's block, for realloc */
    size_t size;
    size_t factor; /* calloc's count, or the alignment */
};

struct session {
    struct demo demo;
    uint64_t size_limit; /* of a heap that `reset` makes */
    struct location at;  /* of the command in hand */
    bool logging, echoing, finished;
    bool script_went_wrong;

    bool can_retry;
    struct shell_request failed;

    struct lines *script; /* what is left of it, or NULL */
    uint64_t lines_due;   /* how many of its commands are to run before the next prompt */
};

/* Runs one line, which it may change. False after an error message. */
bool session_execute(struct session *session, char *line, struct location at);

/* Runs the commands of the script that are due. */
void session_advance(struct session *session);

/* The name of the command at `index`, or NULL past the last. */
const char *session_command_name(size_t index);
