/* Reading a trace in any of its formats, as a stream of steps. */
#pragma once

#include "cli/lines.h"
#include "cli/replay/ids.h"
#include "cli/replay/step.h"

#define TRACE_SIZE_MAX      (UINT64_C(16) << 30)
#define TRACE_ALIGNMENT_MAX (UINT64_C(1) << 30)
#define TRACE_LIVE_MAX      (UINT32_C(1) << 26)

/* Calls that a Valgrind log has begun and not yet given a result. */
#define OPEN_CALLS_MAX 64

/* Frees that an mtrace log still owes. A thread owes one at most. */
#define LATE_FREES_MAX 1024

struct id {
    uint64_t number;
    bool hexadecimal; /* as the file wrote it */
};

/* One call that succeeded, as its file has it. */
struct trace_entry {
    enum step_kind kind;
    struct id id, new_id;
    uint64_t size;
    uint64_t alignment; /* or 0 */
};

/* A call in a Valgrind log whose result is still to come. */
struct open_call {
    struct trace_entry entry;
    enum {
        OPEN_PLAIN,
        OPEN_RESIZE_OF_NULL, /* older releases go on to log it as a malloc */
        OPEN_WITHOUT_EFFECT
    } kind;
};

/* Lines of one kind, which get one warning between them. */
struct line_count {
    uint64_t count, first;
};

struct trace {
    struct lines *lines;
    const struct format *format;
    uint64_t operations;
    uint64_t unknown_blocks; /* freed or resized, though a partial trace never allocated them */
    uint32_t live_limit;
    bool failed; /* the cause was printed */

    /* The rest is for trace.c and the formats. */
    struct ids ids;
    char *first_line; /* until the format has read it */
    bool partial, cut_off;
    struct line_count skipped;
    struct trace_entry postponed; /* until the step that frees its address has been taken */
    bool has_postponed;
    uint64_t late_frees[LATE_FREES_MAX]; /* ids whose steps were taken ahead of their lines */
    size_t late_free_count;
    union {
        struct {
            bool past_header;
        } own;
        struct {
            uint64_t header[4];
            size_t header_lines;
            uint64_t operations; /* as the header counts them, with each free of NULL */
        } rep;
        struct {
            bool resizing;
            struct id old;
        } mtrace;
        struct {
            uint64_t process;
            bool warned_of_others;
            size_t open_count;
            struct open_call open[OPEN_CALLS_MAX];
            struct line_count sizeless;
        } valgrind;
    } state;
};

/* Recognises the format. False after an error; otherwise call trace_close. */
bool trace_open(struct trace *trace, struct lines *lines);
void trace_close(struct trace *trace);

/* False at the end, or with `failed` set. */
bool trace_next(struct trace *trace, struct step *step);

const char *trace_format_name(const struct trace *trace);
