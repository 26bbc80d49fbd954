/* Taking each report through its steps. */
#include "cli/run/digest.h"

#include "cli/memory.h"
#include "cli/run/present.h"
#include "cli/run/symbols.h"
#include "cli/run/text_set.h"
#include "cli/words.h"
#include "debug/inject/failure.h"

#include <stdlib.h>
#include <string.h>

const char *file_list_add(const char *path, void *list)
{
    struct file_list *files = list;
    if (files->count == SUPPRESSION_FILES_MAX) {
        return "is one file too many";
    }
    files->paths[files->count++] = path;
    return NULL;
}

static bool spares_inputs(const char *path, const struct digest_settings *settings,
                          const char *input)
{
    bool is_input = same_file(path, input);
    for (size_t i = 0; i < settings->suppress.count; i++) {
        is_input |= same_file(path, settings->suppress.paths[i]);
    }
    return !is_input || strcmp(path, "-") == 0 ||
           complain("cannot write '%s': it is an input", path);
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

static bool open_documents(struct digest *digest, const struct digest_settings *settings,
                           const char *input)
{
    for (size_t i = 0; i < DOCUMENT_COUNT; i++) {
        const char *path = settings->documents[i];
        if (path != NULL && !spares_inputs(path, settings, input)) {
            return false;
        }
    }
    return documents_open(&digest->documents, settings->documents);
}

bool digest_open(struct digest *digest, const struct digest_settings *settings, const char *input)
{
    *digest = (struct digest){0};
    if (!read_suppressions(&digest->suppressions, &settings->suppress) ||
        !open_documents(digest, settings, input)) {
        suppressions_free(&digest->suppressions);
        return false;
    }
    digest->symbols = symbols_new();
    return true;
}

bool digest_log_to(struct digest *digest, const char *path, const struct digest_settings *settings,
                   const char *input)
{
    if (!spares_inputs(path, settings, input) || !output_open(&digest->log, path, OUTPUT_LIVE)) {
        return false;
    }
    digest->out = digest->log.stream;
    digest->has_log_file = !output_is_standard(&digest->log);
    return !digest->has_log_file || documents_spare(&digest->documents, "--log", path);
}

/* False if what was just written has to be written again, since `out` has changed. */
static bool flush_or_fall_back(struct digest *digest)
{
    if (digest->out != digest->log.stream) {
        fflush(digest->out);
        return true;
    }
    const bool arrived = output_flush(&digest->log);
    digest->out = arrived ? digest->out : digest->fallback;
    return arrived;
}

/* The command may have left a line unfinished. Its leaks come in a row, with nothing between. */
static void start_on_new_line(struct digest *digest)
{
    const bool is_shared = digest->out == stderr || digest->out == stdout;
    const bool is_leak = report_facts(&digest->pending).is_leak;
    if (digest->follows_command && is_shared && !(is_leak && digest->has_shown_leak)) {
        fputc('\n', digest->out);
    }
    digest->has_shown_leak = is_leak;
}

static void show_report(struct digest *digest)
{
    for (bool done = false; !done && digest->out != NULL; done = flush_or_fall_back(digest)) {
        if (digest->pending.lines[0].kind == LINE_HEADING) {
            start_on_new_line(digest);
        }
        present_report(digest->out, &digest->pending);
    }
}

/* A log that is copied has too many lines of its own for a flush after each. */
static void show_line(struct digest *digest, const struct report_line *line)
{
    for (bool done = false; !done && digest->out != NULL;) {
        present_line(digest->out, line);
        done =
            (line->kind != LINE_NOTICE && ferror(digest->out) == 0) || flush_or_fall_back(digest);
    }
}

/* Each leak states a sum of its own, so none is a repeat. */
static bool is_repeat(struct digest *digest)
{
    const struct facts facts = report_facts(&digest->pending);
    if (!digest->hides_repeats || facts.is_leak) {
        return false;
    }
    char *signature = report_signature(&digest->pending, SECTION_NONE);
    const bool known = !text_set_add(&digest->seen, signature);
    free(signature);
    return known;
}

/* Counts a finding, and returns whether it is to be shown. */
static bool judge(struct digest *digest)
{
    if (suppressions_match(&digest->suppressions, &digest->pending)) {
        digest->suppressed++;
        return false;
    }
    documents_add_rule(&digest->documents, &digest->pending);
    if (digest->withholds != NULL && digest->withholds(digest->context, &digest->pending)) {
        return false;
    }
    if (is_repeat(digest)) {
        digest->repeats++;
        return false;
    }
    digest->findings++;
    documents_add_finding(&digest->documents, &digest->pending);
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
    if (shown) {
        show_report(digest);
    }
    report_clear(report);
    return shown;
}

/* Returns whether the notice is to be shown. */
static bool take_notice(struct digest *digest, const char *notice)
{
    if (starts_with(notice, NOTICE_RULE)) {
        suppressions_add_built_in(&digest->suppressions, notice + strlen(NOTICE_RULE));
        return false;
    }
    digest->has_seen_crash |= starts_with(notice, NOTICE_CRASH);
    digest->has_failed_on_purpose |= starts_with(notice, FAILURE_MADE);
    documents_add_notice(&digest->documents, notice);
    return true;
}

static void complete_focus(const struct digest *digest, struct report_line *line)
{
    if (digest->arguments != NULL) {
        char *whole = format_string("%s%s", line->text, digest->arguments);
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
    const bool is_shown = line.kind != LINE_NOTICE ||
                          take_notice(digest, line.text + line.start + strlen(REPORT_NOTICE));
    if (is_shown && !ends_hidden) {
        show_line(digest, &line);
    }
    report_line_free(&line);
}

enum reply digest_report(void *digest, char *text)
{
    struct digest *self = digest;
    const size_t suppressed = self->suppressed;
    const size_t rules_offered = self->documents.rules_offered;
    while (text != NULL && *text != '\0') {
        digest_line(self, strsep(&text, "\n"));
    }
    finish_report(self);
    if (self->out != NULL) {
        (void)flush_or_fall_back(self);
    }
    /* While rules are written, the process goes on as it will with them, to its later findings. */
    const bool gets_rule = self->documents.rules_offered != rules_offered;
    return self->suppressed != suppressed || gets_rule ? REPLY_SUPPRESSED : REPLY_SHOWN;
}

static void finish(struct digest *digest, const int *wait_status)
{
    finish_report(digest);
    symbols_free(digest->symbols);
    suppressions_free(&digest->suppressions);
    text_set_free(digest->seen);
    documents_end(&digest->documents, digest->suppressed, wait_status);
    digest->out = NULL;
}

bool digest_close(struct digest *digest, const int *wait_status)
{
    finish(digest, wait_status);
    const bool logged = digest->log.stream == NULL || output_commit(&digest->log, digest->fallback);
    digest->has_log_file &= logged;
    return documents_commit(&digest->documents) && logged;
}

void digest_abandon(struct digest *digest)
{
    finish(digest, NULL);
    digest->has_log_file = false;
    if (digest->log.stream != NULL) {
        output_discard(&digest->log, digest->fallback);
    }
    documents_discard(&digest->documents);
}
