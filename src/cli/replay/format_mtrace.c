/* glibc's mtrace log: `@ CALLER + ADDRESS SIZE`, with - for a free, < and > on two lines for a
 * realloc, and ! for a realloc that failed. */
#include "cli/replay/format.h"
#include "cli/words.h"

#include <string.h>
#include <strings.h>

#define WORDS_MAX 4

static bool recognises(const char *line)
{
    if (line[0] == '\0' || strchr("=@+-<", line[0]) == NULL || blank_length(line + 1) == 0) {
        return false;
    }
    const char *rest = line + 1 + blank_length(line + 1);
    rest += strspn(rest, " \t");
    if (line[0] == '=') {
        return strncasecmp(rest, "Start", strlen("Start")) == 0;
    }
    return line[0] == '@' ? strchr(rest, '[') != NULL : is_hexadecimal(rest);
}

/* A caller ends in [0xOFFSET]; the path before that may hold anything, blanks too. */
static char *skip_caller(char *line)
{
    for (char *next = strchr(line, '['); next != NULL; next = strchr(next + 1, '[')) {
        char *end = next + 1 + strspn(next + 1, "0123456789abcdefxABCDEFX");
        if (is_hexadecimal(next + 1) && *end == ']' && blank_length(end + 1) != 0) {
            return end + 1;
        }
    }
    return line + strlen(line);
}

static bool read_block(struct trace *trace, char **words, size_t count, struct id *id,
                       uint64_t *size)
{
    return trace_check_fields(trace, count, 3, 3, "+ ADDRESS SIZE") &&
           strcasecmp(words[1], "(nil)") != 0 && trace_read_id(trace, words[1], id) &&
           trace_read_size(trace, "size", words[2], size);
}

static bool read_address(struct trace *trace, char **words, size_t count, struct id *id)
{
    return trace_check_fields(trace, count, 2, 2, "- ADDRESS") &&
           trace_read_id(trace, words[1], id);
}

static bool parse(struct trace *trace, char *line, struct trace_entry *entry)
{
    char *words[WORDS_MAX];
    const size_t count = split_words(line[0] == '@' ? skip_caller(line) : line, words, WORDS_MAX);
    if (count == 0) {
        return trace_incomplete(trace, "expected '@ CALLER[0xOFFSET]' and then an operation");
    }
    const int sign = words[0][1] == '\0' ? words[0][0] : '?';
    if (trace->state.mtrace.resizing != (sign == '>')) {
        return trace_wrong(trace, "a realloc takes a '<' line and then a '>' line");
    }
    trace->state.mtrace.resizing = sign == '<';
    switch (sign) {
    case '+':
        entry->kind = STEP_ALLOCATE;
        return read_block(trace, words, count, &entry->id, &entry->size);
    case '-':
        entry->kind = STEP_FREE;
        return read_address(trace, words, count, &entry->id);
    case '<':
        (void)read_address(trace, words, count, &trace->state.mtrace.old);
        return false;
    case '>':
        entry->kind = STEP_RESIZE;
        entry->id = trace->state.mtrace.old;
        return read_block(trace, words, count, &entry->new_id, &entry->size);
    case '!':
    case '=':
        return false;
    default:
        return trace_wrong(trace, "unknown operation '%s'; expected +, -, <, > or !", words[0]);
    }
}

static void finish(struct trace *trace)
{
    if (trace->state.mtrace.resizing && !trace->cut_off) {
        warning_at(trace->lines->at, "the log is cut off within a realloc, which was left out");
    }
}

const struct format mtrace_format = {.name = "mtrace log",
                                     .partial = true,
                                     .logs_frees_late = true,
                                     .recognises = recognises,
                                     .parse = parse,
                                     .finish = finish};
