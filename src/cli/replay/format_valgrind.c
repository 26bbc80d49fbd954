/* The log of `valgrind --trace-malloc=yes`: `--PID-- malloc(24) = 0x4A43040`.
 *
 * Valgrind prints a call when it begins and the result when it ends. In between may come a nested
 * call, a warning, or another thread's calls, so a result belongs to the latest open call. */
#include "cli/replay/format.h"
#include "cli/words.h"
#include "core/count.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>
#include <strings.h>

#define DIGITS "0123456789"

enum meaning {
    ALLOCATES,
    RESIZES,
    FREES,
    ASKS /* has a result, and changes nothing */
};

/* Releases differ in the arguments that they print, so a function may have several forms, which
 * bars divide. In a form p is the block, s a factor of the size, a the alignment and - of no use.
 * Older releases print "al" and "size" too, but in the same order. */
static const struct function {
    const char *name;
    bool is_prefix;
    enum meaning meaning;
    const char *forms;
} functions[] = {
    {"malloc", false, ALLOCATES, "s"},
    {"free", false, FREES, "p"},
    {"realloc", false, RESIZES, "ps"},
    {"calloc", false, ALLOCATES, "ss"},
    {"_Zn", true, ALLOCATES, "s|sa"},
    {"_Zd", true, FREES, "p|p-|p--"},
    {"reallocarray", false, RESIZES, "pss"},
    {"memalign", false, ALLOCATES, "as"},
    {"posix_memalign", false, ALLOCATES, "as|-as"},
    {"aligned_alloc", false, ALLOCATES, "as"},
    {"__builtin_new", false, ALLOCATES, "s"},
    {"__builtin_vec_new", false, ALLOCATES, "s"},
    {"__builtin_delete", false, FREES, "p"},
    {"__builtin_vec_delete", false, FREES, "p"},
    {"cfree", false, FREES, "p"},
    {"free_", true, FREES, "p|p-|p--"},
    {"malloc_usable_size", false, ASKS, "p"},
};

struct logged_call {
    const struct function *function;
    uint64_t block, size, alignment;
    bool overflows;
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

/* The function whose name and bracket start *text, which then moves past them. Or NULL, also
 * for a name in a message, such as "realloc() with size 0". */
static const struct function *read_function(char **text)
{
    size_t length = 0;
    while (isalnum((unsigned char)(*text)[length]) || (*text)[length] == '_') {
        length++;
    }
    const bool is_call = (*text)[length] == '(' && (*text)[length + 1] != ')';
    for (size_t i = 0; i < COUNT_OF(functions) && is_call; i++) {
        const size_t known = strlen(functions[i].name);
        if ((length == known || functions[i].is_prefix) &&
            strncasecmp(*text, functions[i].name, known) == 0) {
            *text += length + 1;
            return &functions[i];
        }
    }
    return NULL;
}

/* The one of `forms` that has `count` arguments, or NULL. */
static const char *find_form(const char *forms, size_t count)
{
    for (size_t length = strcspn(forms, "|"); length != count; length = strcspn(forms, "|")) {
        if (forms[length] == '\0') {
            return NULL;
        }
        forms += length + 1;
    }
    return forms;
}

/* `N`, `size N` or `al N`. */
static bool read_argument(struct trace *trace, char *text, char role, struct logged_call *call)
{
    char *words[3];
    const size_t count = split_words(text, words, COUNT_OF(words));
    uint64_t value = 0;
    if (count == 0 || count > 2) {
        return trace_wrong(trace, "these are not the arguments of an allocation call");
    }
    if (!trace_read_size(trace, "argument", words[count - 1], &value)) {
        return false;
    }
    if (role == 's') {
        call->overflows |= __builtin_mul_overflow(call->size, value, &call->size);
    } else if (role != '-') {
        *(role == 'p' ? &call->block : &call->alignment) = value;
    }
    return true;
}

static bool read_arguments(struct trace *trace, char **text, struct logged_call *call)
{
    char *arguments = *text;
    char *end = strchr(arguments, ')');
    if (end == NULL) {
        return trace_incomplete(trace, "the call has no closing bracket");
    }
    *end = '\0';
    *text = skip_blanks(end + 1);
    size_t count = 1;
    for (const char *next = arguments; next != end; next++) {
        count += *next == ',';
    }
    const char *form = find_form(call->function->forms, count);
    if (form == NULL) {
        return trace_wrong(trace, "the call has the wrong number of arguments");
    }
    while (arguments != NULL) {
        if (!read_argument(trace, strsep(&arguments, ","), *form++, call)) {
            return false;
        }
    }
    return true;
}

/* Valgrind refuses some calls before it prints a result. `rest` follows the call on its line. */
static bool will_have_result(const struct logged_call *call, const char *rest)
{
    if (call->overflows || (call->function->meaning == ASKS && call->block == 0)) {
        return false;
    }
    const bool takes_any_alignment = strcmp(call->function->name, "memalign") == 0;
    return __builtin_popcountll(call->alignment) == 1 || takes_any_alignment || *rest == '=';
}

static struct open_call *latest_call(struct trace *trace)
{
    const size_t count = trace->state.valgrind.open_count;
    return count != 0 ? &trace->state.valgrind.open[count - 1] : NULL;
}

static struct open_call describe(const struct logged_call *call)
{
    struct open_call open = {{.kind = STEP_ALLOCATE, .size = call->size}, OPEN_PLAIN};
    if (call->function->meaning == ASKS) {
        open.kind = OPEN_WITHOUT_EFFECT;
    } else if (call->function->meaning == RESIZES && call->block == 0) {
        open.kind = OPEN_RESIZE_OF_NULL;
    } else if (call->function->meaning == RESIZES) {
        open.entry.kind = STEP_RESIZE;
        open.entry.id = (struct id){call->block, true};
    }
    /* memalign takes any number, and rounds it up. */
    for (open.entry.alignment = 1;
         open.entry.alignment < call->alignment && open.entry.alignment != 0;) {
        open.entry.alignment *= 2;
    }
    return open;
}

static bool open_call(struct trace *trace, const struct logged_call *call)
{
    struct open_call *outer = latest_call(trace);
    if (outer != NULL && outer->kind == OPEN_RESIZE_OF_NULL && outer->entry.size == call->size &&
        strcmp(call->function->name, "malloc") == 0) {
        outer->kind = OPEN_PLAIN; /* the two have one result */
        return true;
    }
    if (trace->state.valgrind.open_count == OPEN_CALLS_MAX) {
        return trace_wrong(trace, "more than %d calls have no result", OPEN_CALLS_MAX);
    }
    trace->state.valgrind.open[trace->state.valgrind.open_count++] = describe(call);
    return true;
}

/* Older releases log the free within a realloc to size 0, and newer ones leave it out. */
static bool free_block(struct trace *trace, uint64_t block, struct trace_entry *entry)
{
    struct open_call *outer = latest_call(trace);
    if (outer != NULL && outer->entry.kind == STEP_RESIZE && outer->entry.id.number == block) {
        outer->kind = OPEN_WITHOUT_EFFECT;
    }
    *entry = (struct trace_entry){.kind = STEP_FREE, .id = {block, true}};
    return block != 0;
}

/* Newer releases print the result of reallocarray and posix_memalign once more. */
static bool is_repeated(struct trace *trace, struct id result)
{
    const struct open_call *call = latest_call(trace);
    const bool may_be_its_own = call != NULL && (call->kind == OPEN_WITHOUT_EFFECT ||
                                                 call->entry.id.number == result.number);
    return !may_be_its_own && ids_is_live(&trace->ids, result.number);
}

/* Of valloc, newer releases print only the result. */
static bool take_lone_result(struct trace *trace, struct id result, struct trace_entry *entry)
{
    if (result.number == 0) {
        return false;
    }
    (void)trace_count_line(trace, &trace->state.valgrind.sizeless);
    *entry = (struct trace_entry){.kind = STEP_ALLOCATE, .id = result};
    return true;
}

static bool close_call(struct trace *trace, char *text, bool starts_line, struct trace_entry *entry)
{
    char *words[2];
    struct id result;
    if (!trace_check_fields(trace, split_words(text, words, COUNT_OF(words)), 1, 1, "= RESULT") ||
        !trace_read_id(trace, words[0], &result) || (starts_line && is_repeated(trace, result))) {
        return false;
    }
    const struct open_call *call = latest_call(trace);
    if (call == NULL) {
        return take_lone_result(trace, result, entry);
    }
    trace->state.valgrind.open_count--;
    *entry = call->entry;
    *(entry->kind == STEP_RESIZE ? &entry->new_id : &entry->id) = result;
    if (entry->kind == STEP_RESIZE && entry->size == 0 && result.number == 0) {
        entry->kind = STEP_FREE;
    }
    return call->kind != OPEN_WITHOUT_EFFECT && (result.number != 0 || entry->kind == STEP_FREE);
}

static bool parse(struct trace *trace, char *line, struct trace_entry *entry)
{
    uint64_t process = 0;
    char *text = find_calls(line, &process);
    if (text == NULL || !is_followed(trace, process)) {
        return line[0] == '-' && text == NULL && trace->lines->unterminated &&
               trace_incomplete(trace, "no call follows");
    }
    text = skip_blanks(text);
    const bool starts_line = *text == '=';
    while (*text != '=') {
        struct logged_call call = {read_function(&text), .size = 1, .alignment = 1};
        if (call.function == NULL) {
            return trace->lines->unterminated && trace_incomplete(trace, "it has no whole call");
        }
        if (!read_arguments(trace, &text, &call)) {
            return false;
        }
        if (call.function->meaning == FREES) {
            return free_block(trace, call.block, entry);
        }
        if (will_have_result(&call, text) && !open_call(trace, &call)) {
            return false;
        }
    }
    return close_call(trace, text + 1, starts_line, entry);
}

static void finish(struct trace *trace)
{
    const struct line_count sizeless = trace->state.valgrind.sizeless;
    if (sizeless.count != 0) {
        warning_at((struct location){trace->lines->at.file, sizeless.first},
                   "the log omits the size of %" PRIu64 " call%s, as it does for valloc; "
                   "such a block counts as 0 bytes, so the figures are too low",
                   sizeless.count, plural(sizeless.count));
    }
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
