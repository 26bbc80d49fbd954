/* Logs, as `picket symbolize` reads them. No line may be lost, Picket's own lines must not be able
 * to command a terminal, and the JSON must keep its shape. No file that a log names is opened. */
#include "cli/run/json.h"
#include "cli/run/present.h"
#include "memory_file.h"

#include <stdlib.h>
#include <string.h>

static void check_harmless(const char *text, size_t expected_lines)
{
    size_t lines = 0;
    while (*text != '\0') {
        lines += *text == '\n';
        const size_t length = *text == '\n' || *text == '\t' ? 1 : printable_length(text);
        REQUIRE(length != 0);
        text += length;
    }
    REQUIRE_EQUAL(lines, expected_lines);
}

/* Outside its strings, a document holds only what the writer put there. */
static void check_shape(const char *json)
{
    int depth = 0;
    for (bool in_string = false; *json != '\0'; json++) {
        if (*json == '"') {
            in_string = !in_string;
        } else if (in_string) {
            REQUIRE((unsigned char)*json >= ' ');
            REQUIRE(*json != '\\' || strchr("\"\\u", *++json) != NULL);
        } else {
            REQUIRE(strchr("{}[]:, \n-0123456789true", *json) != NULL);
            depth += (*json == '{' || *json == '[') - (*json == '}' || *json == ']');
            REQUIRE(depth >= 0);
        }
    }
    REQUIRE_EQUAL(depth, 0);
}

/* Every other frame gets its own text as its function and file. */
static void invent_sources(struct report *report)
{
    for (size_t i = 0; i < report->count; i += 2) {
        struct report_line *line = &report->lines[i];
        if (line->kind == LINE_FRAME) {
            const size_t length = strlen(line->text);
            line->source = resize_array(NULL, 1, sizeof *line->source);
            *line->source = (struct source){.function = copy_text(line->text, length),
                                            .file = i % 4 ? copy_text(line->text, length) : NULL,
                                            .line = 1,
                                            .column = 2};
        }
    }
}

static void finish(struct report *report, struct json *json)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    invent_sources(report);
    present_report(out, report);
    REQUIRE(fclose(out) == 0);
    check_harmless(text, report->count);
    free(text);
    if (report->count != 0 && report->lines[0].kind == LINE_HEADING) {
        json_add_finding(json, report);
    }
    report_clear(report);
}

static const char *next_line(struct lines *lines)
{
    FILE *errors = silence_errors();
    const char *text = lines_next_verbatim(lines);
    stderr = errors;
    return text;
}

static void read_log(struct lines *lines, struct json *json)
{
    struct report report = {0};
    for (const char *text; (text = next_line(lines)) != NULL;) {
        struct report_line line = report_line_parse(&report, text);
        REQUIRE(line.kind != LINE_FOREIGN || strcmp(line.text, text) == 0);
        REQUIRE(line.start <= strlen(line.text));
        if (!report_continues_with(&report, &line)) {
            finish(&report, json);
        }
        if (line.kind >= LINE_HEADING) {
            report_add(&report, &line);
        } else {
            json_add_notice(json, line.text);
            report_line_free(&line);
        }
    }
    finish(&report, json);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct lines lines;
    struct json json;
    char *document = NULL;
    size_t length = 0;
    lines_of_memory(&lines, data, size);
    json_begin(&json, open_memstream(&document, &length));
    read_log(&lines, &json);
    json_end(&json, 0, NULL);
    REQUIRE(fclose(json.out) == 0);
    check_shape(document);
    free(document);
    lines_close(&lines);
    return 0;
}
