/* What becomes of the library's reports: each is symbolized, matched with the suppressions, shown
 * and added to the documents. `picket run` and `picket symbolize` share all of it. */
#pragma once

#include "cli/output.h"
#include "cli/run/documents.h"
#include "cli/run/suppress.h"
#include "debug/report/format.h"

#define SUPPRESSION_FILES_MAX 64

struct file_list {
    const char *paths[SUPPRESSION_FILES_MAX];
    size_t count;
};

struct digest_settings {
    struct file_list suppress;
    const char *documents[DOCUMENT_COUNT]; /* each a path, "-", or NULL */
    uint64_t error_exit_code;
};

/* Rows for a table of options, whose settings hold a struct digest_settings at `offset`. */
/* clang-format off */
#define DIGEST_FIELD(offset, name) .field = (offset) + offsetof(struct digest_settings, name)
#define DIGEST_OPTIONS(offset, error_exit_help)                                                    \
    {"suppress", 0, "FILE", "Hide the findings that FILE names; may be repeated", OPTION_CUSTOM,   \
     DIGEST_FIELD(offset, suppress), .parse = file_list_add},                                      \
    {"json", 0, "FILE", "Write the findings as JSON; - is standard output", OPTION_TEXT,           \
     DIGEST_FIELD(offset, documents[DOCUMENT_JSON])},                                              \
    {"sarif", 0, "FILE", "Write them as SARIF 2.1.0, for a code host to annotate", OPTION_TEXT,    \
     DIGEST_FIELD(offset, documents[DOCUMENT_SARIF])},                                             \
    {"gen-suppressions", 0, "FILE", "Write a rule for --suppress that hides each finding",         \
     OPTION_TEXT, DIGEST_FIELD(offset, documents[DOCUMENT_RULES])},                                \
    {"error-exitcode", 0, "N", error_exit_help, OPTION_NUMBER,                                     \
     DIGEST_FIELD(offset, error_exit_code), .maximum = 255}
/* clang-format on */

#define SUPPRESSION_HELP                                                                           \
    "A suppression file has a rule on each line; * and ? are wildcards:\n"                         \
    "  function parse_*           any finding with such a frame\n"                                 \
    "  leak module libfoo.so*     only leaks that pass through this library\n"                     \
    "LeakSanitizer's and Valgrind's files are read too.\n"

const char *file_list_add(const char *path, void *list);

struct digest {
    FILE *out;             /* for people, or NULL */
    FILE *fallback;        /* takes over if the log cannot be written; or NULL */
    bool hides_repeats;    /* of a finding with the same kind and stacks */
    bool follows_command;  /* which writes to the standard streams too */
    const char *arguments; /* that complete the command in a report's last line, or NULL */

    /* If set, it sees each finding that is not suppressed, and may keep it from being counted. */
    bool (*withholds)(void *context, const struct report *report);
    void *context;

    size_t findings, repeats, suppressed;
    bool has_seen_crash;
    bool has_log_file;          /* after closing: the reports are all in a file of their own */
    bool has_failed_on_purpose; /* an allocation, in any process */

    /* The rest is private. */
    struct symbols *symbols;
    struct suppressions suppressions;
    struct report pending;
    bool has_shown_leak; /* last */
    void *seen;          /* a text set */
    struct documents documents;
    struct output log;
};

/* False after a complaint; otherwise call digest_close. The file `input` is never written over. */
bool digest_open(struct digest *digest, const struct digest_settings *settings, const char *input);

/* Makes `out` the file at `path`, or standard output for "-". False after a complaint. */
bool digest_log_to(struct digest *digest, const char *path, const struct digest_settings *settings,
                   const char *input);

void digest_line(struct digest *digest, const char *text);

/* A whole report, which it may change. Suits struct launch. */
enum reply digest_report(void *digest, char *text);

/* Puts the files in place. `wait_status` is the command's, or NULL. False after a complaint. The
 * counts stay. */
bool digest_close(struct digest *digest, const int *wait_status);

/* Closes it when the work was not done. That must not look like a clean result, so no document is
 * written and an older log stays. */
void digest_abandon(struct digest *digest);
