/* Printing frames, bytes and other lines. */
#include "cli/run/present.h"

#include "cli/memory.h"
#include "cli/terminal.h"
#include "debug/report/format.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* Keeps tabs, and escapes whatever else could command a terminal. */
static void print_text(FILE *out, enum style style, const char *text, size_t length)
{
    char *raw = copy_text(text, length);
    char *safe = NULL;
    size_t size = 0;
    FILE *memory = open_memstream(&safe, &size);
    for (char *rest = raw; memory != NULL && rest != NULL;) {
        print_escaped(memory, strsep(&rest, "\t"));
        fputs(rest != NULL ? "\t" : "", memory);
    }
    if (memory != NULL && fclose(memory) == 0) {
        print_styled(out, style, "%s", safe);
    }
    free(safe);
    free(raw);
}

static void print_module(FILE *out, const struct code_address *site)
{
    if (site->module == NULL) {
        fputs("(" REPORT_NO_MODULE ")", out);
        return;
    }
    fputc('(', out);
    print_escaped(out, site->module);
    fprintf(out, "+0x%" PRIx64 ")", site->offset);
}

static void print_source(FILE *out, const struct code_address *site, const struct source *source)
{
    if (source->function != NULL) {
        fputs("in ", out);
        print_text(out, STYLE_BOLD, source->function, strlen(source->function));
    }
    fputc(' ', out);
    if (source->file == NULL) {
        print_module(out, site);
        return;
    }
    print_escaped(out, source->file);
    if (source->line > 0) {
        fprintf(out, source->column > 0 ? ":%d:%d" : ":%d", source->line, source->column);
    }
}

/* Returns how many inlined frames it added. A frame that stays unknown keeps its build id, so that
 * the output can be symbolized again where the module is. */
static uint64_t print_frame(FILE *out, const struct report_line *line, uint64_t number)
{
    const struct source *source = line->source;
    for (uint64_t added = 0;; added++) {
        print_text(out, STYLE_PLAIN, line->text, line->start);
        fprintf(out, "#%" PRIu64 " ", number + added);
        print_styled(out, STYLE_DIM, "0x%" PRIx64, line->site.address);
        fputc(' ', out);
        if (source != NULL) {
            print_source(out, &line->site, source);
        } else {
            const char *rest = strchr(line->text + line->start, '(');
            fputc(' ', out);
            print_escaped(out, rest);
        }
        fputc('\n', out);
        if (source == NULL || source->caller == NULL) {
            return added;
        }
        source = source->caller;
    }
}

static void print_bytes(FILE *out, const char *row)
{
    while (*row != '|') {
        const size_t sound = strcspn(row, "[|");
        print_text(out, STYLE_PLAIN, row, sound);
        row += sound;
        size_t damaged = strcspn(row, "]|");
        damaged += row[damaged] == ']';
        if (damaged != 0) {
            print_text(out, STYLE_ALARM, row, damaged);
        }
        row += damaged;
    }
    print_text(out, STYLE_DIM, row, strlen(row));
}

void present_line(FILE *out, const struct report_line *line)
{
    static const enum style styles[LINE_BYTES + 1] = {[LINE_NOTICE] = STYLE_YELLOW,
                                                      [LINE_HEADING] = STYLE_RED,
                                                      [LINE_SENTENCE] = STYLE_BOLD,
                                                      [LINE_FOCUS] = STYLE_YELLOW,
                                                      [LINE_TITLE] = STYLE_CYAN};
    const char *words = line->text + line->start;
    if (line->kind == LINE_FOREIGN && !is_capable_terminal(out)) {
        fprintf(out, "%s\n", line->text);
        return;
    }
    print_text(out, STYLE_PLAIN, line->text, line->start);
    if (line->kind == LINE_BYTES) {
        print_bytes(out, words);
    } else {
        print_text(out, styles[line->kind], words, strlen(words));
    }
    fputc('\n', out);
}

void present_report(FILE *out, const struct report *report)
{
    uint64_t inlined = 0;
    for (size_t i = 0; i < report->count; i++) {
        const struct report_line *line = &report->lines[i];
        if (line->kind == LINE_FRAME) {
            inlined = line->number != 0 ? inlined : 0;
            inlined += print_frame(out, line, line->number + inlined);
            i += report_start_up_after(report, i);
        } else {
            present_line(out, line);
        }
    }
}
