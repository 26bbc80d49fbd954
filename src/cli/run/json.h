/* Findings for programs: one JSON document, which docs/debugging.md describes. */
#pragma once

#include "cli/run/report.h"

#include <stdio.h>

struct json {
    FILE *out;
    size_t findings;
    char **notices;
    size_t notice_count;
};

/* In quotes. A path need not be UTF-8, and JSON must be: such bytes stand as the four characters
 * \xNN. */
void json_print_string(FILE *out, const char *text);

void json_begin(struct json *json, FILE *out);
void json_add_finding(struct json *json, const struct report *report);
void json_add_notice(struct json *json, const char *notice);

/* `wait_status` is the command's, or NULL if none was run. The stream stays open. */
void json_end(struct json *json, size_t suppressed, const int *wait_status);
