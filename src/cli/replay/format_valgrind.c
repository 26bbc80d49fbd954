/* The log of `valgrind --trace-malloc=yes`: `--PID-- malloc(24) = 0x4A43040`.
 *
 * Valgrind prints a call when it begins and the result when it ends. In between may come a nested
 * call, a warning, or another thread's calls, so a result belongs to the latest open call. */
#include "cli/command.h"
#include "cli/replay/format.h"
#include "cli/words.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>
#include <strings.h>

#define ARGUMENTS_MAX 3
#define DIGITS        "0123456789"

enum meaning {
    ALLOCATES,
    ALLOCATES_ARRAY,
    RESIZES,
    FREES,
    ASKS /* has a result, and changes nothing */
};

static const struct function {
    const char *name;
    bool is_prefix;
    enum meaning meaning;
} functions[] = {
    {"malloc", false, ALLOCATES},
    {"free", false, FREES},
    {"realloc", false, RESIZES},
    {"calloc", false, ALLOCATES_ARRAY},
    {"_Zn", true, ALLOCATES},
    {"_Zd", true, FREES},
    {"memalign", false, ALLOCATES},
    {"posix_memalign", false, ALLOCATES},
    {"aligned_alloc", false, ALLOCATES},
    {"__builtin_new", false, ALLOCATES},
    {"__builtin_vec_new", false, ALLOCATES},
    {"__builtin_delete", false, FREES},
    {"__builtin_vec_delete", false, FREES},
    {"cfree", false, FREES},
    {"free_", true, FREES},
    {"malloc_usable_size", false, ASKS},
};

struct logged_call {
    uint64_t values[ARGUMENTS_MAX]; /* the arguments but for the alignment */
    size_t count;
    uint64_t alignment;
};

/* The length of a leading `--PID--`, with `mark` for the dash and any time stamp; or 0. */
static size_t prefix_length(const char *text, char mark)
{
    if (text[0] != mark || text[1] != mark) {
        return 0;
    }
    const size_t end = 2 + strspn(text + 2, DIGITS ":. \t");
    return isdigit((unsigned char)text[end - 1]) && text[end] == mark && text[end + 1] == mark
               ? end + 2
               : 0;
}

static bool recognises(const char *line)
{
    return prefix_length(line, '-') != 0 || prefix_length(line, '=') != 0;
}

/* What follows `--PID--`, or NULL. The program may have left an unfinished line before it. */
static char *find_calls(char *line, uint64_t *process)
{
    for (char *start = strstr(line, "--"); start != NULL; start = strstr(start + 1, "--")) {
        const size_t length = prefix_length(start, '-');
        if (length != 0) {
            char *digits = start + length - 2;
            *digits = '\0';
            while (isdigit((unsigned char)digits[-1])) {
                digits--;
            }
            return parse_number(digits, process) == NULL ? start + length : NULL;
        }
    }
    return NULL;
}

/* A forked child writes to the same log, about a heap of its own. */
static bool is_followed(struct trace *trace, uint64_t process)
{
    if (trace->state.valgrind.process == 0) {
        trace->state.valgrind.process = process;
    }
    if (process != trace->state.valgrind.process && !trace->state.valgrind.warned_of_others) {
        trace->state.valgrind.warned_of_others = true;
        warning_at(trace->lines->at, "the log has several processes; only %" PRIu64 " is replayed",
                   trace->state.valgrind.process);
    }
    return process == trace->state.valgrind.process;
}

/* The function whose name and bracket start *text, which then moves past them. Or NULL. */
static const struct function *read_function(char **text)
{
    size_t length = 0;
    while (isalnum((unsigned char)(*text)[length]) || (*text)[length] == '_') {
        length++;
    }
    for (size_t i = 0; i < COUNT_OF(functions) && (*text)[length] == '('; i++) {
        const size_t known = strlen(functions[i].name);
        if ((length == known || functions[i].is_prefix) &&
            strncasecmp(*text, functions[i].name, known) == 0) {
            *text += length + 1;
            return &functions[i];
        }
    }
    return NULL;
}

/* `N`, `size N` or `al N`. */
static bool read_argument(struct trace *trace, char *text, struct logged_call *call)
{
    char *words[3];
    const size_t count = split_words(text, words, COUNT_OF(words));
    if (count == 0 || count > 2 || call->count == ARGUMENTS_MAX) {
        return trace_wrong(trace, "these are not the arguments of an allocation call");
    }
    const bool is_alignment = count == 2 && strcasecmp(words[0], "al") == 0;
    return trace_read_size(trace, "argument", words[count - 1],
                           is_alignment ? &call->alignment : &call->values[call->count++]);
}

static bool read_arguments(struct trace *trace, char **text, struct logged_call *call)
{
    char *arguments = *text;
    char *end = strchr(arguments, ')');
    if (end == NULL) {
        return trace_incomplete(trace, "the call has no closing bracket");
    }
    *end = '\0';
    *text = end + 1;
    while (arguments != NULL) {
        if (!read_argument(trace, strsep(&arguments, ","), call)) {
            return false;
        }
    }
    return true;
}

/* An open call of kind STEP_FREE stands for one whose result means nothing. */
static bool open_call(struct trace *trace, enum meaning meaning, const struct logged_call *call)
{
    struct trace_entry entry = {.kind = STEP_ALLOCATE, .size = call->values[0]};
    if (call->count != (meaning == ALLOCATES_ARRAY || meaning == RESIZES ? 2 : 1)) {
        return trace_wrong(trace, "the call has the wrong number of arguments");
    }
    if (meaning == ALLOCATES_ARRAY &&
        __builtin_mul_overflow(call->values[0], call->values[1], &entry.size)) {
        return true; /* no result follows */
    }
    if (meaning == RESIZES && call->values[0] == 0) {
        return true; /* a malloc follows, with the one result of both */
    }
    if (meaning == ASKS || (meaning == RESIZES && call->values[1] == 0)) {
        entry.kind = STEP_FREE;
    } else if (meaning == RESIZES) {
        entry = (struct trace_entry){STEP_RESIZE, {call->values[0], true}, .size = call->values[1]};
    }
    /* memalign takes any number, and rounds it up. */
    for (entry.alignment = 1; entry.alignment < call->alignment && entry.alignment != 0;) {
        entry.alignment *= 2;
    }
    if (meaning == ASKS && call->values[0] == 0) {
        return true; /* no result follows */
    }
    if (trace->state.valgrind.open_count == OPEN_CALLS_MAX) {
        return trace_wrong(trace, "more than %d calls have no result", OPEN_CALLS_MAX);
    }
    trace->state.valgrind.open[trace->state.valgrind.open_count++] = entry;
    return true;
}

static bool close_call(struct trace *trace, char *text, struct trace_entry *entry)
{
    char *words[2];
    struct id result;
    if (!trace_check_fields(trace, split_words(text, words, COUNT_OF(words)), 1, 1, "= RESULT") ||
        !trace_read_id(trace, words[0], &result)) {
        return false;
    }
    if (trace->state.valgrind.open_count == 0) {
        return trace_wrong(trace, "a result without a call");
    }
    *entry = trace->state.valgrind.open[--trace->state.valgrind.open_count];
    *(entry->kind == STEP_RESIZE ? &entry->new_id : &entry->id) = result;
    return entry->kind != STEP_FREE && result.number != 0;
}

static bool parse(struct trace *trace, char *line, struct trace_entry *entry)
{
    uint64_t process = 0;
    char *text = find_calls(line, &process);
    if (text == NULL || !is_followed(trace, process)) {
        return line[0] == '-' && text == NULL && trace->lines->unterminated &&
               trace_incomplete(trace, "no call follows");
    }
    for (text = skip_blanks(text); *text != '='; text = skip_blanks(text)) {
        const struct function *function = read_function(&text);
        struct logged_call call = {0};
        if (function == NULL) {
            return trace->lines->unterminated && trace_incomplete(trace, "it has no whole call");
        }
        if (!read_arguments(trace, &text, &call)) {
            return false;
        }
        if (function->meaning == FREES) {
            *entry = (struct trace_entry){.kind = STEP_FREE, .id = {call.values[0], true}};
            return entry->id.number != 0;
        }
        if (!open_call(trace, function->meaning, &call)) {
            return false;
        }
    }
    return close_call(trace, text + 1, entry);
}

static void finish(struct trace *trace)
{
    if (trace->state.valgrind.process == 0) {
        trace_wrong(trace, "this Valgrind log lists no calls; make it with --trace-malloc=yes");
    } else if (trace->state.valgrind.open_count != 0 && !trace->cut_off) {
        warning_at(trace->lines->at, "the log is cut off: a call has no result, and was left out");
    }
}

const struct format valgrind_format = {.name = "Valgrind log",
                                       .among_output = true,
                                       .recognises = recognises,
                                       .parse = parse,
                                       .finish = finish};
