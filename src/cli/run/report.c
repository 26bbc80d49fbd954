/* Parsing a report's lines. */
#include "cli/run/report.h"

#include "cli/memory.h"
#include "cli/run/scan.h"
#include "cli/words.h"
#include "core/count.h"
#include "debug/report/format.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define BLANKS " \t"

static char *unescape(const char *text, size_t length)
{
    char *result = copy_text(text, length);
    char *out = result;
    for (const char *in = result; *in != '\0'; out++) {
        if (in[0] == '\\' && in[1] == 'x' && isxdigit((unsigned char)in[2]) &&
            isxdigit((unsigned char)in[3])) {
            const char digits[] = {in[2], in[3], '\0'};
            *out = (char)strtoul(digits, NULL, 16);
            in += 4;
        } else {
            *out = *in++;
        }
    }
    *out = '\0';
    return result;
}

/* "MODULE+0xOFFSET)" and perhaps a build id. A path can hold anything, so this reads backwards. */
static bool parse_module(const char *text, struct code_address *site)
{
    const char *end = find_last(text, "+0x");
    const char *next = end;
    if (end == NULL) {
        return take(&text, REPORT_NO_MODULE ")") && *text == '\0';
    }
    if (!take(&next, "+0x") || !take_number(&next, 16, &site->offset) || !take(&next, ")")) {
        return false;
    }
    const bool has_id = take(&next, REPORT_BUILD_ID);
    const char *id = next;
    if ((has_id && !(take_any(&next, HEXADECIMAL) && take(&next, ")"))) || *next != '\0') {
        return false;
    }
    site->module = unescape(text, (size_t)(end - text));
    site->build_id = has_id ? copy_text(id, strspn(id, HEXADECIMAL)) : NULL;
    return true;
}

static bool parse_frame(struct report_line *line)
{
    for (const char *at = strchr(line->text, '#'); at != NULL; at = strchr(at + 1, '#')) {
        const char *next = at + 1;
        if (take_number(&next, 10, &line->number) && take_any(&next, BLANKS) && take(&next, "0x") &&
            take_number(&next, 16, &line->site.address) && take_any(&next, BLANKS) &&
            take(&next, "(")) {
            line->start = (size_t)(at - line->text);
            return parse_module(next, &line->site);
        }
    }
    return false;
}

static bool starts_at(struct report_line *line, const char *place)
{
    line->start = place != NULL ? (size_t)(place - line->text) : 0;
    return place != NULL;
}

static bool parse_heading(struct report_line *line)
{
    const char *start = find_last(line->text, REPORT_PREFIX);
    const char *next = start != NULL ? strstr(start, REPORT_PROCESS) : NULL;
    return next != NULL && take(&next, REPORT_PROCESS) && take_any(&next, DECIMAL) &&
           take(&next, ")") && *next == '\0' && starts_at(line, start);
}

/* What may follow a title. */
static bool parse_thread(const char *text, uint64_t *thread)
{
    if (take(&text, THREAD_MAIN)) {
        *thread = IS_MAIN_THREAD;
    } else if (take(&text, THREAD_OTHER) && !(take_number(&text, 10, thread) && take(&text, ")"))) {
        return false;
    }
    return *text == '\0';
}

static bool parse_focus(struct report_line *line)
{
    const char *start = strstr(line->text, LABEL_FOCUS);
    const char *next = start;
    return start != NULL && take(&next, LABEL_FOCUS FOCUS_COMMAND "0x") &&
           take_number(&next, 16, &line->number) && starts_at(line, start);
}

static bool parse_title(struct report_line *line)
{
    static const char *const titles[] = {[SECTION_NOTICED] = TITLE_NOTICED,
                                         [SECTION_ALLOCATED] = TITLE_ALLOCATED,
                                         [SECTION_FREED] = TITLE_FREED,
                                         [SECTION_BYTES] = TITLE_BYTES};
    for (size_t i = 0; i < COUNT_OF(titles); i++) {
        const char *title = find_last(line->text, titles[i]);
        if (title != NULL && parse_thread(title + strlen(titles[i]), &line->number)) {
            line->section = (enum section)i;
            return starts_at(line, title);
        }
    }
    return false;
}

/* A line with no mark of its own is taken to have as long a prefix as the heading, if any. */
static const char *after_prefix(const struct report *report, const char *text)
{
    const size_t prefix = report->lines[0].start;
    const bool fits = strlen(text) > prefix && strspn(text + prefix, BLANKS) != 0;
    text += fits ? prefix : 0;
    return text + strspn(text, BLANKS);
}

static bool parse_bytes(const struct report *so_far, struct report_line *line)
{
    const char *row = after_prefix(so_far, line->text);
    const size_t digits = strspn(row, HEXADECIMAL "-[]" BLANKS);
    return digits != 0 && row[digits] == '|' && starts_at(line, row);
}

static enum line_kind classify(const struct report *so_far, struct report_line *line)
{
    /* These three go first, since their characters can spell anything. */
    const bool in_finding = so_far->count != 0 && so_far->lines[0].kind == LINE_HEADING;
    if (in_finding && so_far->lines[so_far->count - 1].kind == LINE_SENTENCE &&
        starts_at(line, strstr(line->text, LABEL_COMMAND))) {
        return LINE_COMMAND;
    }
    if (in_finding && parse_focus(line)) {
        return LINE_FOCUS;
    }
    if (line->section == SECTION_BYTES && parse_bytes(so_far, line)) {
        return LINE_BYTES;
    }
    if (parse_frame(line)) {
        return LINE_FRAME;
    }
    if (starts_at(line, strstr(line->text, REPORT_NOTICE))) {
        return LINE_NOTICE;
    }
    if (parse_heading(line)) {
        return LINE_HEADING;
    }
    if (!in_finding) {
        return LINE_FOREIGN;
    }
    if (parse_title(line)) {
        return LINE_TITLE;
    }
    const char *words = after_prefix(so_far, line->text);
    if (*words == '\0') {
        return LINE_FOREIGN;
    }
    starts_at(line, words);
    return so_far->count == 1 ? LINE_SENTENCE : LINE_FOREIGN;
}

/* A log that was pasted from a page has no-break spaces, and blanks at the ends of its lines. */
static char *with_plain_blanks(const char *text)
{
    char *plain = copy_string(text);
    size_t length = 0;
    size_t kept = 0;
    while (*text != '\0') {
        const size_t blank = blank_length(text);
        plain[length++] = (char)(blank > 1 ? ' ' : *text);
        text += blank > 1 ? blank : 1;
        kept = blank == 0 ? length : kept;
    }
    plain[kept] = '\0';
    return plain;
}

struct report_line report_line_parse(const struct report *so_far, const char *text)
{
    struct report_line line = {
        .text = with_plain_blanks(text),
        .section = so_far->count != 0 ? so_far->lines[so_far->count - 1].section : SECTION_NONE};
    line.kind = classify(so_far, &line);
    if (line.kind == LINE_FOREIGN) {
        free(line.text);
        line.text = copy_string(text);
        line.start = 0;
    }
    if (!report_continues_with(so_far, &line)) {
        line.section = SECTION_NONE;
    }
    return line;
}

void report_line_free(struct report_line *line)
{
    free(line->text);
    free(line->site.module);
    free(line->site.build_id);
    source_free(line->source);
}

void source_free(struct source *source)
{
    while (source != NULL) {
        struct source *caller = source->caller;
        free(source->function);
        free(source->file);
        free(source->symbol);
        free(source->plain_name);
        free(source);
        source = caller;
    }
}

const char *source_linker_name(const struct source *source)
{
    return source->symbol != NULL ? source->symbol : source->function;
}

bool report_continues_with(const struct report *report, const struct report_line *line)
{
    return line->kind > LINE_HEADING && report->count < REPORT_LINES_MAX;
}

void report_add(struct report *report, const struct report_line *line)
{
    if (report->lines == NULL) {
        report->lines = resize_array(NULL, REPORT_LINES_MAX, sizeof *line);
    }
    report->lines[report->count++] = *line;
}

void report_clear(struct report *report)
{
    for (size_t i = 0; i < report->count; i++) {
        report_line_free(&report->lines[i]);
    }
    free(report->lines);
    *report = (struct report){0};
}
