/* Reading a text file line by line, in constant memory. Every file that a user gives the command
 * comes through here, so all take the same encodings and report errors in the same way. */
#pragma once

#include "cli/terminal.h"

#include <stdint.h>

/* In bytes of UTF-8, without the line's end. */
#define LINE_LENGTH_MAX ((size_t)64 * 1024)

/* Where a message points. */
struct location {
    const char *file; /* NULL at a prompt */
    uint64_t line;    /* 0 for the file as a whole */
};

/* Each prints "FILE:LINE: error: MESSAGE" or the like, escaped. error_at returns false. */
bool error_at(struct location where, const char *format, ...) PRINTF_LIKE(2, 3);
void warning_at(struct location where, const char *format, ...) PRINTF_LIKE(2, 3);

struct lines {
    struct location at; /* of the line given last */
    bool unterminated;  /* that line had no end, so it may have been cut off */
    bool failed;        /* reading ended early, and the cause was printed */
    bool excuses_nul;   /* for the caller to set: a NUL byte then reads as '?', and is no error */

    /* The rest is private. */
    int descriptor;
    struct decoder *decoder;
    char *buffer, *next, *end;
};

/* "-" is standard input. False after a complaint; otherwise call lines_close. */
bool lines_open(struct lines *lines, const char *path);

/* Takes `descriptor` over. `name` is kept for messages. */
void lines_adopt(struct lines *lines, int descriptor, const char *name);

void lines_close(struct lines *lines);

/* The next line, without its end or a byte-order mark; the caller's to change until the next call.
 * NULL at the end of the file, or with `failed` set. */
char *lines_next_verbatim(struct lines *lines);

/* The same without leading blanks, passing over empty lines and those that start with '#'. */
char *lines_next(struct lines *lines);

/* How much of the file has been read, or -1 if its length is not known. */
int lines_percent_read(const struct lines *lines);
