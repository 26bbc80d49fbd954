/* Reading the fields that trace formats share. */
#include "cli/replay/format.h"

#include "cli/words.h"

#include <strings.h>

#define CAUSE_MAX 512

PRINTF_LIKE(3, 0)
static void report(struct trace *trace, bool cut_off, const char *format, va_list arguments)
{
    char cause[CAUSE_MAX];
    vsnprintf(cause, sizeof cause, format, arguments);
    if (cut_off) {
        trace->cut_off = true;
        warning_at(trace->lines->at, "the last line is cut off, and was left out: %s", cause);
    } else {
        trace->failed = true;
        error_at(trace->lines->at, "%s", cause);
    }
}

bool trace_wrong(struct trace *trace, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    report(trace, false, format, arguments);
    va_end(arguments);
    return false;
}

bool trace_incomplete(struct trace *trace, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    report(trace, trace->lines->unterminated, format, arguments);
    va_end(arguments);
    return false;
}

bool trace_count_line(const struct trace *trace, struct line_count *lines)
{
    if (lines->count++ == 0) {
        lines->first = trace->lines->at.line;
    }
    return false;
}

bool trace_check_fields(struct trace *trace, size_t count, size_t least, size_t most,
                        const char *form)
{
    if (count < least) {
        return trace_incomplete(trace, "too few fields for '%s'", form);
    }
    return count <= most || trace_wrong(trace, "too many fields for '%s'", form);
}

static bool check_number(struct trace *trace, const char *what, const char *word,
                         const char *problem)
{
    if (problem == NULL) {
        return true;
    }
    return strcasecmp(word, "0x") == 0 ? trace_incomplete(trace, "%s '%s' %s", what, word, problem)
                                       : trace_wrong(trace, "%s '%s' %s", what, word, problem);
}

bool trace_read_id(struct trace *trace, const char *word, struct id *id)
{
    id->hexadecimal = is_hexadecimal(word);
    return check_number(trace, "id", word, parse_number(word, &id->number));
}

bool trace_read_size(struct trace *trace, const char *what, const char *word, uint64_t *size)
{
    return check_number(trace, what, word, parse_size(word, size));
}
