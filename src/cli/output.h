/* A file that an option names for the command to write. An ordinary file ends as it was or as the
 * whole new one: what is meant for it waits in memory until it is closed. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

enum output_timing {
    OUTPUT_AT_END,
    OUTPUT_LIVE /* as it is written, unless that would replace an ordinary file */
};

struct output {
    FILE *stream;     /* to write to; NULL unless the output is open */
    const char *path; /* as it was given */
    bool failed;      /* the cause was printed */

    /* The rest is private. */
    FILE *destination; /* NULL if a file is to be replaced */
    bool is_new_file;
    char *held;
    size_t held_size;
};

/* "-" is standard output. Changes no file that exists. False after a complaint; otherwise call
 * output_commit or output_discard. The output must not move meanwhile. */
bool output_open(struct output *output, const char *path, enum output_timing timing);

/* Whether it goes where this process's standard output or error does. */
bool output_is_standard(const struct output *output);

/* Call it straight after writing, while errno still says what went wrong. False after a complaint,
 * which is made once. */
bool output_flush(struct output *output);

/* Each closes the output. What does not reach its file goes to `rescue`, unless that is NULL.
 * False after a complaint. */
bool output_commit(struct output *output, FILE *rescue);
void output_discard(struct output *output, FILE *rescue);

/* Whether both are one ordinary file. */
bool same_file(const char *path, const char *other);
