/* What all formats share: being recognised, and the rules for ids, sizes and alignments. */
#include "cli/replay/trace.h"

#include "cli/replay/format.h"
#include "cli/replay/late_frees.h"
#include "cli/words.h"
#include "core/count.h"

#include <inttypes.h>
#include <string.h>

/* How much a program, or a board that boots, may print before its log begins. */
#define PREAMBLE_LINES_MAX 100000

static const struct format *const formats[] = {&own_format, &rep_format, &mtrace_format,
                                               &valgrind_format};

static const struct format *format_of(const char *line, bool is_first)
{
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        if ((is_first || formats[i]->among_output) && formats[i]->recognises(line)) {
            return formats[i];
        }
    }
    return NULL;
}

bool trace_open(struct trace *trace, struct lines *lines)
{
    lines->excuses_nul = true; /* a serial port gives noise while its board resets */
    char *line = lines_next(lines);
    const struct location first = lines->at;
    if (line == NULL) {
        return !lines->failed && error_at((struct location){first.file, 0}, "the file is empty");
    }
    const struct format *format = format_of(line, true);
    struct line_count preamble = {0, first.line};
    for (; format == NULL && preamble.count < PREAMBLE_LINES_MAX; preamble.count++) {
        line = lines_next(lines);
        if (line == NULL) {
            break;
        }
        format = format_of(line, false);
    }
    if (format == NULL) {
        return error_at(first, "this is not a trace: expected 'picket-trace 1', a .rep header, "
                               "an mtrace log or a log of 'valgrind --trace-malloc=yes'");
    }
    lines->excuses_nul = false;
    memset(trace, 0, sizeof *trace);
    trace->skipped = preamble;
    trace->lines = lines;
    trace->format = format;
    trace->live_limit = TRACE_LIVE_MAX;
    trace->first_line = line;
    trace->partial = format->partial;
    ids_init(&trace->ids);
    return true;
}

void trace_close(struct trace *trace)
{
    ids_destroy(&trace->ids);
}

const char *trace_format_name(const struct trace *trace)
{
    return trace->format->name;
}

struct spelling {
    char text[sizeof "18446744073709551615"];
};

static struct spelling spell(struct id id)
{
    struct spelling spelling;
    snprintf(spelling.text, sizeof spelling.text, id.hexadecimal ? "0x%" PRIx64 : "%" PRIu64,
             id.number);
    return spelling;
}

static bool add_block(struct trace *trace, struct id id, struct step *step)
{
    if (trace->ids.live == trace->live_limit) {
        return trace_wrong(trace, "more than %" PRIu32 " blocks are live at once",
                           trace->live_limit);
    }
    step->slot = ids_add(&trace->ids, id.number);
    return step->slot != NO_SLOT ||
           trace_wrong(trace, "id %s is allocated while it is still live", spell(id).text);
}

/* Whether the trace may go on, after a free or resize of an id that is not live. */
static bool tolerate_unknown_id(struct trace *trace, const struct trace_entry *entry)
{
    const struct id id = entry->id;
    const uint64_t freed_on = ids_removed_on(&trace->ids, id.number);
    const bool frees = entry->kind == STEP_FREE;
    if (frees && trace->lines->unterminated &&
        ids_has_longer(&trace->ids, id.number, id.hexadecimal ? 16 : 10)) {
        return trace_incomplete(trace, "id %s is only the start of a live one", spell(id).text);
    }
    if (freed_on != 0) {
        return trace_wrong(trace, "id %s is %s: line %" PRIu64 " freed it", spell(id).text,
                           frees ? "freed twice" : "resized after it was freed", freed_on);
    }
    if (!frees && trace->format->resizes_new_ids) {
        return true;
    }
    if (!trace->partial) {
        return trace_wrong(trace, "id %s is not live: it was never allocated, or is already freed",
                           spell(id).text);
    }
    trace->unknown_blocks++;
    return true;
}

static bool check_limits(struct trace *trace, const struct trace_entry *entry)
{
    if (entry->size > TRACE_SIZE_MAX) {
        return trace_wrong(trace, "size %" PRIu64 " is too large: the limit is 16 GiB",
                           entry->size);
    }
    if (entry->alignment > TRACE_ALIGNMENT_MAX) {
        return trace_wrong(trace, "alignment %" PRIu64 " is too large: the limit is 1 GiB",
                           entry->alignment);
    }
    return (entry->alignment & (entry->alignment - 1)) == 0 ||
           trace_incomplete(trace, "alignment %" PRIu64 " is not a power of two", entry->alignment);
}

/* False if the entry makes no step. */
static bool resolve(struct trace *trace, const struct trace_entry *entry, struct step *step)
{
    const int bits = entry->alignment != 0 ? __builtin_ctzll(entry->alignment) : 0;
    *step = (struct step){entry->size, trace->lines->at.line, NO_SLOT, (uint16_t)entry->kind,
                          (uint16_t)bits};
    if (entry->kind == STEP_ALLOCATE) {
        return add_block(trace, entry->id, step);
    }
    step->slot = ids_remove(&trace->ids, entry->id.number, step->line);
    if (step->slot == NO_SLOT) {
        step->kind = STEP_ALLOCATE;
        return tolerate_unknown_id(trace, entry) && entry->kind == STEP_RESIZE &&
               add_block(trace, entry->new_id, step);
    }
    return entry->kind == STEP_FREE || add_block(trace, entry->new_id, step);
}

static char *next_line(struct trace *trace)
{
    char *line = trace->first_line != NULL ? trace->first_line : lines_next(trace->lines);
    trace->first_line = NULL;
    return line;
}

static bool read_step(struct trace *trace, char *line, struct step *step)
{
    struct trace_entry entry = {0};
    if (!trace->format->parse(trace, line, &entry) || !check_limits(trace, &entry) ||
        (trace->format->logs_frees_late && !late_frees_reorder(trace, &entry)) ||
        !resolve(trace, &entry, step)) {
        return false;
    }
    /* A free names a live block, so it is whole. A size may have lost digits unseen. */
    if (trace->lines->unterminated && entry.kind != STEP_FREE) {
        warning_at(trace->lines->at, "the last line has no newline, so it may be cut off; "
                                     "it was read as it stands");
    }
    return true;
}

/* After an error too: a damaged call among the skipped lines may be its cause. */
static void mention_skipped_lines(const struct trace *trace)
{
    const struct line_count skipped = trace->skipped;
    if (skipped.count != 0 && trace->format->skipped_lines != NULL) {
        warning_at((struct location){trace->lines->at.file, skipped.first},
                   "skipped %" PRIu64 " line%s %s%s", skipped.count, plural(skipped.count),
                   trace->format->skipped_lines, skipped.count > 1 ? "; this is the first" : "");
    }
}

static void finish(struct trace *trace)
{
    trace->failed |= trace->lines->failed;
    if (!trace->failed) {
        late_frees_finish(trace);
    }
    if (!trace->failed && trace->format->finish != NULL) {
        trace->format->finish(trace);
    }
    mention_skipped_lines(trace);
}

bool trace_next(struct trace *trace, struct step *step)
{
    bool found = trace->has_postponed && resolve(trace, &trace->postponed, step);
    trace->has_postponed = false;
    for (char *line; !found && !trace->failed && (line = next_line(trace)) != NULL;) {
        found = read_step(trace, line, step);
    }
    if (!found) {
        finish(trace);
    }
    trace->operations += found;
    return found;
}
