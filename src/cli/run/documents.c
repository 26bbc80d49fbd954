/* Passing each finding to the documents that were asked for. */
#include "cli/run/documents.h"

#include "cli/memory.h"
#include "cli/terminal.h"
#include "cli/words.h"

#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char *const options[] = {[DOCUMENT_JSON] = "--json",
                                      [DOCUMENT_SARIF] = "--sarif",
                                      [DOCUMENT_RULES] = "--gen-suppressions"};

static FILE *stream_of(const struct documents *documents, enum document document)
{
    return documents->outputs[document].stream;
}

static bool is_same_folder(const char *path, const char *other)
{
    char *one = copy_string(path);
    char *two = copy_string(other);
    char *first = realpath(dirname(one), NULL);
    char *second = realpath(dirname(two), NULL);
    const bool same = first != NULL && second != NULL && strcmp(first, second) == 0;
    free(second);
    free(first);
    free(two);
    free(one);
    return same;
}

/* The file may not exist yet. A device such as /dev/null may be named twice. */
static bool same_destination(const char *path, const char *other)
{
    if (access(path, F_OK) == 0) {
        return same_file(path, other);
    }
    return strcmp(file_name_of(path), file_name_of(other)) == 0 && is_same_folder(path, other);
}

bool documents_spare(const struct documents *documents, const char *option, const char *path)
{
    for (enum document each = 0; each < DOCUMENT_COUNT; each++) {
        const char *taken = documents->outputs[each].path;
        if (stream_of(documents, each) != NULL && same_destination(path, taken)) {
            return complain("%s and %s name the same file, '%s'", option, options[each], path);
        }
    }
    return true;
}

bool documents_take_stdout(const struct documents *documents)
{
    bool found = false;
    for (enum document each = 0; each < DOCUMENT_COUNT; each++) {
        found |=
            stream_of(documents, each) != NULL && strcmp(documents->outputs[each].path, "-") == 0;
    }
    return found;
}

static void begin_each(struct documents *documents)
{
    if (stream_of(documents, DOCUMENT_JSON) != NULL) {
        json_begin(&documents->json, stream_of(documents, DOCUMENT_JSON));
    }
    if (stream_of(documents, DOCUMENT_SARIF) != NULL) {
        sarif_begin(&documents->sarif, stream_of(documents, DOCUMENT_SARIF));
    }
    if (stream_of(documents, DOCUMENT_RULES) != NULL) {
        rule_writer_begin(&documents->rules, stream_of(documents, DOCUMENT_RULES));
    }
}

bool documents_open(struct documents *documents, const char *const paths[DOCUMENT_COUNT])
{
    *documents = (struct documents){0};
    for (enum document each = 0; each < DOCUMENT_COUNT; each++) {
        if (paths[each] != NULL &&
            !(documents_spare(documents, options[each], paths[each]) &&
              output_open(&documents->outputs[each], paths[each], OUTPUT_AT_END))) {
            documents_discard(documents);
            return false;
        }
    }
    begin_each(documents);
    return true;
}

void documents_add_rule(struct documents *documents, const struct report *report)
{
    if (stream_of(documents, DOCUMENT_RULES) != NULL) {
        rule_writer_add(&documents->rules, report);
        documents->rules_offered++;
    }
}

void documents_add_finding(struct documents *documents, const struct report *report)
{
    if (stream_of(documents, DOCUMENT_JSON) != NULL) {
        json_add_finding(&documents->json, report);
    }
    if (stream_of(documents, DOCUMENT_SARIF) != NULL) {
        sarif_add_finding(&documents->sarif, report);
    }
}

void documents_add_notice(struct documents *documents, const char *notice)
{
    if (stream_of(documents, DOCUMENT_JSON) != NULL) {
        json_add_notice(&documents->json, notice);
    }
}

void documents_end(struct documents *documents, size_t suppressed, const int *wait_status)
{
    if (stream_of(documents, DOCUMENT_JSON) != NULL) {
        json_end(&documents->json, suppressed, wait_status);
    }
    if (stream_of(documents, DOCUMENT_SARIF) != NULL) {
        sarif_end(&documents->sarif);
    }
    if (stream_of(documents, DOCUMENT_RULES) != NULL) {
        rule_writer_end(&documents->rules);
    }
}

bool documents_commit(struct documents *documents)
{
    bool written = true;
    for (enum document each = 0; each < DOCUMENT_COUNT; each++) {
        written &=
            stream_of(documents, each) == NULL || output_commit(&documents->outputs[each], NULL);
    }
    return written;
}

void documents_discard(struct documents *documents)
{
    for (enum document each = 0; each < DOCUMENT_COUNT; each++) {
        if (stream_of(documents, each) != NULL) {
            output_discard(&documents->outputs[each], NULL);
        }
    }
}
