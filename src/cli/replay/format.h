/* What a trace format is, and the help that each gets. To add one, list it in trace.c. */
#pragma once

#include "cli/replay/trace.h"

struct format {
    const char *name;
    bool partial;         /* blocks may have been live before it began */
    bool among_output;    /* it shares its file with what the program prints */
    bool resizes_new_ids; /* which is a realloc of NULL */
    bool logs_frees_late; /* so another thread's line may give out the address first */

    /* Ends "skipped 3 lines ...". NULL if skipping is too usual for a warning. */
    const char *skipped_lines;

    bool (*recognises)(const char *first_line);

    /* Gets every line from that one on. True if the line completes an entry. */
    bool (*parse)(struct trace *trace, char *line, struct trace_entry *entry);

    /* Checks the file as a whole, once it has been read. May be NULL. */
    void (*finish)(struct trace *trace);
};

extern const struct format own_format, rep_format, mtrace_format, valgrind_format;

/* Each reports a problem with the current line and returns false. `incomplete` is for one that
 * more characters could have cured, and only warns if the line was cut off. */
bool trace_wrong(struct trace *trace, const char *format, ...) PRINTF_LIKE(2, 3);
bool trace_incomplete(struct trace *trace, const char *format, ...) PRINTF_LIKE(2, 3);

/* Adds the current line. Returns false, as `parse` does for a line without an entry. */
bool trace_count_line(const struct trace *trace, struct line_count *lines);

/* Each is false after reporting. `form` shows the line as it should be, such as "f ID". */
bool trace_check_fields(struct trace *trace, size_t count, size_t least, size_t most,
                        const char *form);
bool trace_read_id(struct trace *trace, const char *word, struct id *id);
bool trace_read_size(struct trace *trace, const char *what, const char *word, uint64_t *size);
