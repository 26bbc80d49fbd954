/* What a parsed report says: its facts, its signature and its start-up frames. */
#include "cli/memory.h"
#include "cli/run/report.h"
#include "cli/run/scan.h"
#include "debug/report/format.h"

#include <ctype.h>
#include <inttypes.h>
#include <picket/fault.h>
#include <stdio.h>

#define START_UP_FRAMES 3

static bool number_before(const char *text, const char *words, uint64_t *number)
{
    const char *digits = strstr(text, words);
    if (digits == NULL) {
        return false;
    }
    while (digits > text && isdigit((unsigned char)digits[-1])) {
        digits--;
    }
    return take_number(&digits, 10, number);
}

static void read_heading(const char *heading, struct facts *facts)
{
    const char *kind = heading + strlen(REPORT_PREFIX);
    const char *process = find_last(heading, REPORT_PROCESS);
    const char *operation = strstr(kind, REPORT_OPERATION);
    const char *kind_end = operation != NULL ? operation : process;
    snprintf(facts->kind, sizeof facts->kind, "%.*s", (int)(kind_end - kind), kind);
    if (operation != NULL && take(&operation, REPORT_OPERATION)) {
        snprintf(facts->operation, sizeof facts->operation, "%.*s", (int)(process - operation),
                 operation);
    }
    facts->process = strtoull(process + strlen(REPORT_PROCESS), NULL, 10);
    facts->is_leak = strcmp(facts->kind, REPORT_LEAK) == 0;
    facts->hit_guard = strcmp(facts->operation, picket_operation_name(PICKET_OP_ACCESS)) == 0;
    for (size_t i = 0; facts->kind[i] != '\0'; i++) {
        facts->kind_id[i] = (char)(isalnum((unsigned char)facts->kind[i]) ? facts->kind[i] : '-');
    }
}

/* When a function of libc was about to do the damage, the sentence describes its access. */
static bool was_noticed_late(const struct facts *facts)
{
    static const char *const damage[] = {
        "overflow", "underflow", "write after free", "damaged index", "damaged control block",
        NULL};
    return find_name(damage, facts->kind) >= 0 && !facts->hit_guard &&
           strstr(facts->sentence, SENTENCE_ACCESS) == NULL;
}

static void read_line(const struct report_line *line, struct facts *facts)
{
    if (line->kind == LINE_SENTENCE) {
        facts->sentence = line->text + line->start;
    } else if (line->kind == LINE_COMMAND) {
        facts->command = line->text + line->start + strlen(LABEL_COMMAND);
    } else if (line->kind == LINE_FOCUS) {
        facts->focus = line->number;
    } else if (line->kind == LINE_TITLE && line->section < SECTION_BYTES) {
        facts->threads[line->section] =
            line->number == IS_MAIN_THREAD ? facts->process : line->number;
    }
}

struct facts report_facts(const struct report *report)
{
    const struct report_line *lines = report->lines;
    struct facts facts = {.sentence = ""};
    read_heading(lines[0].text + lines[0].start, &facts);
    for (size_t i = 1; i < report->count; i++) {
        read_line(&lines[i], &facts);
    }
    if (facts.is_leak) {
        facts.has_size = number_before(facts.sentence, " byte", &facts.size) &&
                         number_before(facts.sentence, " block", &facts.blocks);
        const char *indirect = strstr(facts.sentence, LEAK_INDIRECT);
        if (indirect != NULL && number_before(indirect, " byte", &facts.indirect_size)) {
            (void)number_before(indirect, " block", &facts.indirect_blocks);
        }
        return facts;
    }
    facts.is_late = was_noticed_late(&facts);
    facts.has_size = number_before(facts.sentence, "-byte block", &facts.size);
    const char *offset = strstr(facts.sentence, "at offset ");
    facts.has_offset = offset != NULL && take(&offset, "at offset ");
    facts.offset = facts.has_offset ? strtoll(offset, NULL, 10) : 0;
    return facts;
}

char *report_signature(const struct report *report, enum section only)
{
    char *signature = NULL;
    size_t size = 0;
    FILE *memory = must_have(open_memstream(&signature, &size));
    const struct facts facts = report_facts(report);
    fputs(only == SECTION_NONE ? facts.kind : "", memory);
    for (size_t i = 0; i < report->count; i++) {
        const struct report_line *line = &report->lines[i];
        if (line->kind == LINE_FRAME && line->site.module != NULL &&
            (only == SECTION_NONE || only == line->section)) {
            fprintf(memory, "\n%d %" PRIx64 " %s", (int)line->section, line->site.offset,
                    line->site.module);
        }
    }
    fclose(memory);
    return signature;
}

static bool is_in_main(const struct report_line *line)
{
    const struct source *source = line->source;
    while (source != NULL && source->caller != NULL) {
        source = source->caller;
    }
    return source != NULL && source->function != NULL && strcmp(source->function, "main") == 0;
}

/* A longer run is another language's runtime. */
size_t report_start_up_after(const struct report *report, size_t index)
{
    size_t count = 0;
    for (size_t i = index + 1; i < report->count; i++, count++) {
        const struct report_line *line = &report->lines[i];
        if (line->kind != LINE_FRAME || line->number == 0) {
            break;
        }
        if (count == START_UP_FRAMES || is_in_main(line)) {
            return 0;
        }
    }
    return is_in_main(&report->lines[index]) ? count : 0;
}
