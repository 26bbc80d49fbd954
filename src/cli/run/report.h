/* A report as the library writes it (see debug/report/format.h), read back line by line. A logger
 * may have put a prefix of its own on each line. */
#pragma once

#include "cli/memory.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Several times as many as the library writes. */
#define REPORT_LINES_MAX 512

/* In place of a thread's number. */
#define IS_MAIN_THREAD UINT64_MAX

enum line_kind {
    LINE_FOREIGN, /* not from Picket */
    LINE_NOTICE,
    LINE_HEADING,
    LINE_SENTENCE,
    LINE_COMMAND,
    LINE_FOCUS,
    LINE_TITLE,
    LINE_FRAME,
    LINE_BYTES
};

enum section {
    SECTION_NOTICED,
    SECTION_ALLOCATED,
    SECTION_FREED,
    SECTION_BYTES,
    SECTION_NONE
};

/* A place in code, as the process knew it. */
struct code_address {
    uint64_t address, offset;
    char *module;   /* NULL for generated code */
    char *build_id; /* in hexadecimal, or NULL */
};

/* A place in the source. One site has several if calls were inlined there. */
struct source {
    char *function, *file; /* either may be NULL */
    int line, column;      /* 0 if unknown */
    struct source *caller; /* the function that this one was inlined into */
    char *symbol;          /* the function as the linker names it, or NULL */
    char *plain_name;      /* of an inlined one, without scope or parameters; or NULL */
};

struct report_line {
    enum line_kind kind;
    enum section section;
    char *text;
    size_t start; /* of Picket's own words in `text` */

    uint64_t number; /* of a frame, of a title's thread, or the name to focus on */

    /* For a frame. */
    struct code_address site;
    struct source *source; /* NULL until it is looked up, or if nothing is known */
};

/* All zeros is empty. Otherwise it starts with a heading, or with a frame that had none. */
struct report {
    struct report_line *lines;
    size_t count;
};

/* What the heading and the sentence state. */
struct facts {
    char kind[64], operation[64]; /* the second is empty for a leak */
    char kind_id[64];             /* the kind as one word, such as "double-free" */
    const char *sentence;
    const char *command; /* or NULL */
    uint64_t process;
    uint64_t focus;                  /* or 0 */
    uint64_t threads[SECTION_BYTES]; /* of each stack, or 0; the main one has the process's id */
    bool is_leak, has_size, has_offset;
    bool hit_guard;
    bool is_late;  /* damage that was found after the code that did it had run */
    uint64_t size; /* of the block, or of all leaked blocks */
    uint64_t blocks;
    uint64_t indirect_size, indirect_blocks; /* of what hangs from those */
    int64_t offset;
};

/* Reads `text` as the line after those of `so_far`. Pass it to report_add or report_line_free. */
struct report_line report_line_parse(const struct report *so_far, const char *text);
void report_line_free(struct report_line *line);
void source_free(struct source *source);

/* The symbol, or failing that the function. It may be NULL. */
const char *source_linker_name(const struct source *source);

bool report_continues_with(const struct report *report, const struct report_line *line);
void report_add(struct report *report, const struct report_line *line);
void report_clear(struct report *report);

/* For a finding that starts with a heading. */
struct facts report_facts(const struct report *report);

/* What stays the same from one block, process or run to the next: the frames of one stack, or with
 * SECTION_NONE the kind and all frames. Free it. */
char *report_signature(const struct report *report, enum section only);

/* How many of the lines after a frame are the start-up code that calls main. They are the same in
 * every stack, so they are neither shown nor matched. */
size_t report_start_up_after(const struct report *report, size_t index);
