/* The two formats whose lines start with a, r or f: Picket's own, and the older .rep. */
#include "cli/replay/format.h"
#include "cli/replay/other_output.h"
#include "cli/words.h"
#include "core/count.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>
#include <strings.h>

#define OWN_MARK    "picket-trace"
#define OWN_VERSION 1
#define WORDS_MAX   5

enum rep_header {
    REP_IDS = 1,
    REP_OPERATIONS = 2,
    REP_HEADER_LINES = 4
};

/* `extended` allows the fourth field. */
static bool parse_operation(struct trace *trace, char **words, size_t count, bool extended,
                            struct trace_entry *entry)
{
    const size_t most = extended ? 4 : 3;
    switch (words[0][1] == '\0' ? words[0][0] : '?') {
    case 'a':
    case 'A':
        entry->kind = STEP_ALLOCATE;
        return trace_check_fields(trace, count, 3, most, "a ID SIZE") &&
               trace_read_id(trace, words[1], &entry->id) &&
               trace_read_size(trace, "size", words[2], &entry->size) &&
               (count == 3 || trace_read_size(trace, "alignment", words[3], &entry->alignment));
    case 'r':
    case 'R':
        entry->kind = STEP_RESIZE;
        return trace_check_fields(trace, count, 3, most, "r ID SIZE") &&
               trace_read_id(trace, words[1], &entry->id) &&
               trace_read_size(trace, "size", words[2], &entry->size) &&
               trace_read_id(trace, words[count == 3 ? 1 : 3], &entry->new_id);
    case 'f':
    case 'F':
        entry->kind = STEP_FREE;
        return trace_check_fields(trace, count, 2, 2, "f ID") &&
               trace_read_id(trace, words[1], &entry->id);
    default:
        return trace_wrong(trace, "unknown operation '%s'; expected a, r or f", words[0]);
    }
}

/* Where the header starts, or NULL. Noise or a prompt may stand before it. */
static char *find_own_mark(const char *line)
{
    char *mark = strcasestr(line, OWN_MARK);
    if (mark == NULL) {
        return NULL;
    }
    char *rest = mark + strlen(OWN_MARK);
    const bool is_word = *rest == '\0' || blank_length(rest) != 0;
    return is_word && (mark == line || isdigit((unsigned char)*skip_blanks(rest))) ? mark : NULL;
}

static bool recognises_own(const char *line)
{
    return find_own_mark(line) != NULL;
}

static bool parse_own_header(struct trace *trace, char *line)
{
    char *words[WORDS_MAX];
    const size_t count = split_words(line, words, WORDS_MAX);
    uint64_t version = 0;
    if (count < 2 || parse_number(words[1], &version) != NULL || version != OWN_VERSION) {
        return trace_wrong(trace, "this Picket reads traces of version %d, not '%s'", OWN_VERSION,
                           count < 2 ? "" : words[1]);
    }
    trace->partial = count > 2;
    if (count > 3 || (count == 3 && strcasecmp(words[2], "partial") != 0)) {
        return trace_wrong(trace, "only 'partial' may follow the version");
    }
    return false;
}

static bool skip_other_output(struct trace *trace, const char *line, enum line_class kind)
{
    if (recognises_own(line)) {
        return trace_wrong(trace, "a second trace starts here, as after a reset; split the file");
    }
    return kind == CLASS_MIXED
               ? trace_wrong(trace, "other output runs into a call, which needs a line of its own")
               : trace_count_line(trace, &trace->skipped);
}

static bool parse_own(struct trace *trace, char *line, struct trace_entry *entry)
{
    if (!trace->state.own.past_header) {
        trace->state.own.past_header = true;
        return parse_own_header(trace, find_own_mark(line));
    }
    line = skip_colours(line);
    if (*line == '\0' || *line == '#') {
        return false;
    }
    const enum line_class kind = classify_line(line);
    if (kind != CLASS_CALL) {
        return skip_other_output(trace, line, kind);
    }
    char *words[WORDS_MAX];
    const size_t count = split_words(line, words, WORDS_MAX);
    return parse_operation(trace, words, count, true, entry);
}

const struct format own_format = {.name = "Picket trace",
                                  .among_output = true,
                                  .skipped_lines = "of other output",
                                  .recognises = recognises_own,
                                  .parse = parse_own};

/* One word, unlike a banner that starts with a date or a time. */
static bool recognises_rep(const char *line)
{
    const char *rest = line;
    while (isalnum((unsigned char)*rest) || *rest == ',') {
        rest++;
    }
    while (blank_length(rest) != 0) {
        rest += blank_length(rest);
    }
    return isdigit((unsigned char)line[0]) && (*rest == '\0' || *rest == '#');
}

static bool parse_rep_header(struct trace *trace, char *line)
{
    char *words[2];
    if (split_words(line, words, COUNT_OF(words)) != 1) {
        return trace_wrong(trace, "a .rep file starts with four lines of one number each");
    }
    (void)trace_read_size(trace, "the .rep header's number", words[0],
                          &trace->state.rep.header[trace->state.rep.header_lines++]);
    return false;
}

static bool frees_null(char **words, size_t count)
{
    return count == 2 && strcasecmp(words[0], "f") == 0 && strcmp(words[1], "-1") == 0;
}

/* As the lab's driver, which reads only as many operations as the header counts. */
static bool parse_rep(struct trace *trace, char *line, struct trace_entry *entry)
{
    const uint64_t *header = trace->state.rep.header;
    if (trace->state.rep.header_lines < REP_HEADER_LINES) {
        return parse_rep_header(trace, line);
    }
    if (trace->state.rep.operations == header[REP_OPERATIONS]) {
        return trace_count_line(trace, &trace->skipped);
    }
    trace->state.rep.operations++;
    char *words[WORDS_MAX];
    const size_t count = split_words(line, words, WORDS_MAX);
    if (frees_null(words, count) || !parse_operation(trace, words, count, false, entry)) {
        return false;
    }
    return entry->id.number < header[REP_IDS] ||
           trace_wrong(trace, "id %" PRIu64 " is beyond the header's count of ids, %" PRIu64,
                       entry->id.number, header[REP_IDS]);
}

static void finish_rep(struct trace *trace)
{
    const uint64_t promised = trace->state.rep.header[REP_OPERATIONS];
    const uint64_t found = trace->state.rep.operations;
    if (trace->state.rep.header_lines < REP_HEADER_LINES) {
        trace_wrong(trace, "the file ends within the four lines of a .rep header");
    } else if (found < promised) {
        warning_at(trace->lines->at,
                   "the file is cut off: it has %" PRIu64 " of the header's %" PRIu64
                   " operation%s",
                   found, promised, plural(promised));
    }
}

const struct format rep_format = {.name = ".rep trace",
                                  .resizes_new_ids = true,
                                  .skipped_lines = "beyond the header's count of operations",
                                  .recognises = recognises_rep,
                                  .parse = parse_rep,
                                  .finish = finish_rep};
