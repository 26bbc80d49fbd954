/* The files that describe a whole run: --json, --sarif and --gen-suppressions. Each is held back
 * until the end, so that a command's output cannot get into it. */
#pragma once

#include "cli/output.h"
#include "cli/run/json.h"
#include "cli/run/sarif.h"
#include "cli/run/suppress_write.h"

enum document {
    DOCUMENT_JSON,
    DOCUMENT_SARIF,
    DOCUMENT_RULES,
    DOCUMENT_COUNT
};

struct documents {
    size_t rules_offered; /* findings that a written rule hides */

    /* The rest is private. */
    struct output outputs[DOCUMENT_COUNT];
    struct json json;
    struct sarif sarif;
    struct rule_writer rules;
};

/* Each path may be "-" or NULL. False after a complaint; otherwise call documents_end, and then
 * documents_commit or documents_discard. They must not move meanwhile. */
bool documents_open(struct documents *documents, const char *const paths[DOCUMENT_COUNT]);

/* False after a complaint, if `option` names the file of one of them. */
bool documents_spare(const struct documents *documents, const char *option, const char *path);
bool documents_take_stdout(const struct documents *documents);

/* The first is for each finding that is not suppressed, and the second for each that is shown. */
void documents_add_rule(struct documents *documents, const struct report *report);
void documents_add_finding(struct documents *documents, const struct report *report);
void documents_add_notice(struct documents *documents, const char *notice);

/* `wait_status` is the command's, or NULL if none was run. */
void documents_end(struct documents *documents, size_t suppressed, const int *wait_status);

/* False after a complaint. */
bool documents_commit(struct documents *documents);
void documents_discard(struct documents *documents);
