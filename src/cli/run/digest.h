/* What becomes of the library's reports: each is symbolized, held against the suppressions, shown
 * and added to the JSON document. `picket run` and `picket symbolize` share all of it. */
#ifndef PICKET_CLI_RUN_DIGEST_H
#define PICKET_CLI_RUN_DIGEST_H

#include "cli/run/json.h"
#include "cli/run/suppress.h"
#include "debug/report/format.h"

#define SUPPRESSION_FILES_MAX 64

struct file_list {
    const char *paths[SUPPRESSION_FILES_MAX];
    size_t count;
};

struct digest_settings {
    struct file_list suppress;
    const char *json; /* a path, "-", or NULL */
    uint64_t error_exit_code;
};

/* Rows for a table of options, whose settings hold a struct digest_settings at `offset`. */
#define DIGEST_OPTIONS(offset, error_exit_help)                                                    \
    {.name = "suppress",                                                                           \
     .value = "FILE",                                                                              \
     .kind = OPTION_CUSTOM,                                                                        \
     .parse = file_list_add,                                                                       \
     .field = (offset) + offsetof(struct digest_settings, suppress),                               \
     .help = "Hide the findings that FILE names; may be repeated"},                                \
        {.name = "json",                                                                           \
         .value = "FILE",                                                                          \
         .kind = OPTION_TEXT,                                                                      \
         .field = (offset) + offsetof(struct digest_settings, json),                               \
         .help = "Write the findings as JSON; - is standard output"},                              \
    {                                                                                              \
        .name = "error-exitcode", .value = "N", .kind = OPTION_NUMBER, .maximum = 255,             \
        .field = (offset) + offsetof(struct digest_settings, error_exit_code),                     \
        .help = (error_exit_help)                                                                  \
    }

#define SUPPRESSION_HELP                                                                           \
    "A suppression file has a rule on each line; * and ? are wildcards:\n"                         \
    "  function parse_*           any finding with such a frame\n"                                 \
    "  leak module libfoo.so*     only leaks that pass through this library\n"

const char *file_list_add(const char *path, void *list);

struct digest {
    FILE *out;          /* for people, or NULL */
    bool hides_repeats; /* of a finding with the same kind and stacks */
    size_t findings, repeats, suppressed;
    bool has_failed_on_purpose; /* an allocation, in any process */

    /* The rest is private. */
    struct symbols *symbols;
    struct suppressions suppressions;
    struct report pending;
    void *seen; /* a tsearch tree */
    struct json json;
    FILE *json_file;
    const char *json_path;
    char *json_text;
    size_t json_size;
};

/* False after a complaint; otherwise call digest_close. The file `input` is never written over. */
bool digest_open(struct digest *digest, const struct digest_settings *settings, const char *input);

void digest_line(struct digest *digest, const char *text);

/* A whole report, which it may change. Suits struct launch. */
enum reply digest_report(void *digest, char *text);

/* `wait_status` is the command's, or NULL. False after a complaint. The counts stay. */
bool digest_close(struct digest *digest, const int *wait_status);

/* Opens `path` for writing, unless it is `input` or a suppression file; "-" is standard output.
 * NULL after a complaint. */
FILE *open_output(const char *path, const struct digest_settings *settings, const char *input);
bool close_output(FILE *file);

#endif
