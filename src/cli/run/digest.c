/* Taking each report through its steps. */
#include "cli/run/digest.h"

#include "cli/command.h"
#include "cli/run/present.h"
#include "cli/run/symbols.h"
#include "cli/words.h"
#include "debug/inject/failure.h"

#include <errno.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

const char *file_list_add(const char *path, void *list)
{
    struct file_list *files = list;
    if (files->count == SUPPRESSION_FILES_MAX) {
        return "is one file too many";
    }
    files->paths[files->count++] = path;
    return NULL;
}

bool same_file(const char *path, const char *other)
{
    struct stat one;
    struct stat two;
    return stat(path, &one) == 0 && stat(other, &two) == 0 && S_ISREG(one.st_mode) &&
           one.st_dev == two.st_dev && one.st_ino == two.st_ino;
}

FILE *open_output(const char *path, const struct digest_settings *settings, const char *input)
{
    if (strcmp(path, "-") == 0) {
        return stdout;
    }
    bool is_input = same_file(path, input);
    for (size_t i = 0; i < settings->suppress.count; i++) {
        is_input |= same_file(path, settings->suppress.paths[i]);
    }
    FILE *file = is_input ? NULL : fopen(path, "we");
    if (file == NULL) {
        complain("cannot write '%s': %s", path, is_input ? "it is an input" : strerror(errno));
    }
    return file;
}

bool close_output(FILE *file)
{
    return (file == stdout ? fflush(file) : fclose(file)) == 0;
}

static bool read_suppressions(struct suppressions *suppressions, const struct file_list *files)
{
    bool sound = true;
    for (size_t i = 0; sound && i < files->count; i++) {
        struct lines lines;
        sound = lines_open(&lines, files->paths[i]);
        if (sound) {
            sound = suppressions_read(suppressions, &lines);
            lines_close(&lines);
        }
    }
    return sound;
}

/* The document is held back until the end, so that a command's output cannot get into it. */
static bool begin_json(struct digest *digest, const struct digest_settings *settings,
                       const char *input)
{
    digest->json_path = settings->json;
    digest->json_file = open_output(settings->json, settings, input);
    if (digest->json_file != NULL) {
        json_begin(&digest->json,
                   must_have(open_memstream(&digest->json_text, &digest->json_size)));
    }
    return digest->json_file != NULL;
}

static bool end_json(struct digest *digest, const int *wait_status)
{
    FILE *file = digest->json_file;
    json_end(&digest->json, digest->suppressed, wait_status);
    bool written = fclose(digest->json.out) == 0 &&
                   fwrite(digest->json_text, 1, digest->json_size, file) == digest->json_size;
    written &= close_output(file);
    free(digest->json_text);
    return written || complain("cannot write '%s': %s", digest->json_path, strerror(errno));
}

bool digest_open(struct digest *digest, const struct digest_settings *settings, const char *input)
{
    *digest = (struct digest){0};
    if (!read_suppressions(&digest->suppressions, &settings->suppress) ||
        (settings->json != NULL && !begin_json(digest, settings, input))) {
        suppressions_free(&digest->suppressions);
        return false;
    }
    digest->symbols = symbols_new();
    return true;
}

static int compare_texts(const void *one, const void *other)
{
    return strcmp(one, other);
}

/* Each leak states a sum of its own, so none is a repeat. */
static bool is_repeat(struct digest *digest)
{
    const struct facts facts = report_facts(&digest->pending);
    if (!digest->hides_repeats || facts.is_leak) {
        return false;
    }
    char *signature = report_signature(&digest->pending, SECTION_NONE);
    char *const *kept = tsearch(signature, &digest->seen, compare_texts);
    const bool known = kept != NULL && *kept != signature;
    if (kept == NULL || known) {
        free(signature);
    }
    return known;
}

/* Counts a finding, and returns whether it is to be shown. */
static bool judge(struct digest *digest)
{
    if (suppressions_match(&digest->suppressions, &digest->pending)) {
        digest->suppressed++;
        return false;
    }
    if (digest->withholds != NULL && digest->withholds(digest->context, &digest->pending)) {
        return false;
    }
    if (is_repeat(digest)) {
        digest->repeats++;
        return false;
    }
    digest->findings++;
    if (digest->json_file != NULL) {
        json_add_finding(&digest->json, &digest->pending);
    }
    return true;
}

/* Returns false if it hid a finding. */
static bool finish_report(struct digest *digest)
{
    struct report *report = &digest->pending;
    if (report->count == 0) {
        return true;
    }
    for (size_t i = 0; i < report->count; i++) {
        if (report->lines[i].kind == LINE_FRAME) {
            report->lines[i].source = symbols_find(digest->symbols, &report->lines[i].site);
        }
    }
    const bool shown = report->lines[0].kind != LINE_HEADING || judge(digest);
    if (shown && digest->out != NULL) {
        present_report(digest->out, report);
        fflush(digest->out);
    }
    report_clear(report);
    return shown;
}

static void take_notice(struct digest *digest, const char *notice)
{
    digest->has_seen_crash |= starts_with(notice, NOTICE_CRASH);
    digest->has_failed_on_purpose |= starts_with(notice, FAILURE_MADE);
    if (digest->json_file != NULL) {
        json_add_notice(&digest->json, notice);
    }
}

static void complete_focus(const struct digest *digest, struct report_line *line)
{
    char *whole = NULL;
    if (digest->arguments != NULL && asprintf(&whole, "%s%s", line->text, digest->arguments) >= 0) {
        free(line->text);
        line->text = whole;
    }
}

void digest_line(struct digest *digest, const char *text)
{
    struct report_line line = report_line_parse(&digest->pending, text);
    if (line.kind == LINE_FOCUS) {
        complete_focus(digest, &line);
    }
    const bool continues = report_continues_with(&digest->pending, &line);
    const bool ends_hidden = !continues && !finish_report(digest) && text[0] == '\0';
    if (line.kind >= LINE_HEADING) {
        report_add(&digest->pending, &line);
        return;
    }
    if (line.kind == LINE_NOTICE) {
        take_notice(digest, line.text + line.start + strlen(REPORT_NOTICE));
    }
    if (digest->out != NULL && !ends_hidden) {
        present_line(digest->out, &line);
    }
    report_line_free(&line);
}

enum reply digest_report(void *digest, char *text)
{
    struct digest *self = digest;
    const size_t suppressed = self->suppressed;
    while (text != NULL && *text != '\0') {
        digest_line(self, strsep(&text, "\n"));
    }
    finish_report(self);
    if (self->out != NULL) {
        fflush(self->out);
    }
    return self->suppressed != suppressed ? REPLY_SUPPRESSED : REPLY_SHOWN;
}

bool digest_close(struct digest *digest, const int *wait_status)
{
    finish_report(digest);
    symbols_free(digest->symbols);
    suppressions_free(&digest->suppressions);
    tdestroy(digest->seen, free);
    return digest->json_file == NULL || end_json(digest, wait_status);
}
