/* Reading one rule in braces. */
#include "cli/memory.h"
#include "cli/run/suppress_stack.h"
#include "cli/words.h"

#include <stdlib.h>
#include <strings.h>

#define LEAK_KINDS "match-leak-kinds:"

struct reader {
    struct lines *lines;
    struct location opening;
    char *line; /* the current one */
};

static bool is_at(const struct reader *reader, const char *text)
{
    return strcmp(reader->line, text) == 0;
}

static bool advance(struct reader *reader)
{
    reader->line = lines_next(reader->lines);
    if (reader->line != NULL) {
        trim_blanks_at_end(reader->line);
    }
    if (reader->line == NULL || is_at(reader, "{")) {
        return !reader->lines->failed && error_at(reader->opening, "this '{' has no '}'");
    }
    return true;
}

static bool is_sized(const char *kind, const char *stem)
{
    const char *size = starts_with(kind, stem) ? kind + strlen(stem) : "";
    return size[0] != '\0' && size[strspn(size, "0123456789")] == '\0';
}

static enum rule_target memcheck_target(struct location where, const char *kind)
{
    static const char *const checked[] = {"Leak", "Free", "Overlap", NULL};
    static const enum rule_target targets[] = {TARGET_LEAK, TARGET_FREE, TARGET_OVERLAP};
    static const char *const unchecked[] = {"Cond",     "Param",   "Jump",         "User",
                                            "CoreMem",  "Mempool", "FishyValue",   "ReallocZero",
                                            "BadAlign", "BadSize", "SizeMismatch", "AlignMismatch",
                                            NULL};
    const int index = find_name(checked, kind);
    if (index >= 0) {
        return targets[index];
    }
    if (is_sized(kind, "Addr")) {
        return TARGET_ACCESS;
    }
    if (!is_sized(kind, "Value") && find_name(unchecked, kind) < 0) {
        warning_at(where, "'%s' is no known error of Memcheck's, so the rule is left out", kind);
    }
    return TARGET_NOTHING;
}

/* "TOOL,TOOL:KIND" */
static bool read_target(struct stack_rule *rule, struct reader *reader)
{
    char *tools = reader->line;
    char *kind = strchr(tools, ':');
    if (kind == NULL || starts_with(tools, "fun:") || starts_with(tools, "obj:")) {
        return error_at(reader->lines->at,
                        "expected the rule's name and then a line such as 'Memcheck:Leak', but "
                        "found '%s'",
                        tools);
    }
    *kind = '\0';
    kind = skip_blanks(kind + 1);
    while (tools != NULL && rule->target == TARGET_NOTHING) {
        char *tool = skip_blanks(strsep(&tools, ","));
        trim_blanks_at_end(tool);
        if (strcasecmp(tool, OWN_TOOL) == 0) {
            rule->target = TARGET_OWN_KIND;
            rule->kind = copy_string(kind);
        } else if (strcasecmp(tool, "Memcheck") == 0) {
            rule->target = memcheck_target(reader->lines->at, kind);
        }
    }
    return true;
}

/* Picket reports only the roots of what nothing reaches, which Valgrind calls definite. */
static bool read_leak_kinds(struct stack_rule *rule, struct reader *reader)
{
    static const char *const lost[] = {"definite", "all", NULL};
    static const char *const others[] = {"indirect", "possible", "reachable", "none", NULL};
    rule->target = TARGET_NOTHING;
    for (char *rest = reader->line + strlen(LEAK_KINDS); rest != NULL;) {
        char *kind = skip_blanks(strsep(&rest, ","));
        trim_blanks_at_end(kind);
        if (find_name(lost, kind) >= 0) {
            rule->target = TARGET_LEAK;
        } else if (find_name(others, kind) < 0) {
            return error_at(reader->lines->at,
                            "'%s' is not definite, indirect, possible, reachable, all or none",
                            kind);
        }
    }
    return true;
}

/* Cuts the number after the last `mark` off the end of `text`, if there is one. */
static bool cut_number(char *text, char mark, uint64_t *number)
{
    char *last = strrchr(text, mark);
    const bool found = last != NULL && parse_number(last + 1, number) == NULL;
    if (found) {
        *last = '\0';
    }
    return found;
}

static bool read_stack_name(struct step *step, struct location where, const char *name)
{
    const int section = find_name(stack_names, name);
    step->number = (uint64_t)section;
    return section >= 0 || error_at(where, "'%s' is not noticed, allocated or freed", name);
}

bool pattern_is_short_enough(struct location where, const char *pattern)
{
    return strlen(pattern) <= PATTERN_MAX ||
           error_at(where, "the pattern is longer than %d bytes", PATTERN_MAX);
}

static bool read_pattern(struct step *step, struct location where, char *text)
{
    if (step->type == STEP_CODE && !cut_number(text, '+', &step->number)) {
        return error_at(where, "expected 'code:MODULE+OFFSET', but found 'code:%s'", text);
    }
    if (step->type == STEP_SOURCE && !cut_number(text, ':', &step->number)) {
        step->number = 0;
    }
    if (!pattern_is_short_enough(where, text)) {
        return false;
    }
    step->pattern = copy_string(text);
    return true;
}

static bool read_step(struct step *step, struct reader *reader, bool is_own)
{
    static const char *const types[] = {[STEP_FUNCTION] = "fun",
                                        [STEP_OBJECT] = "obj",
                                        [STEP_SOURCE] = "src",
                                        [STEP_CODE] = "code",
                                        [STEP_INSIDE] = "in",
                                        [STEP_STACK] = "stack",
                                        NULL};
    const struct location where = reader->lines->at;
    *step = (struct step){.type = STEP_ANY_FRAMES};
    if (is_at(reader, "...")) {
        return true;
    }
    char *text = reader->line;
    const char *word = strsep(&text, ":");
    const int type = text != NULL ? find_name(types, word) : -1;
    if (type < 0 || (type >= STEP_CODE && !is_own)) {
        return error_at(where, "expected 'fun:', 'obj:', 'src:', '...' or '}', but found '%s'",
                        word);
    }
    step->type = (enum step_type)type;
    text = skip_blanks(text);
    return type == STEP_STACK ? read_stack_name(step, where, text)
                              : read_pattern(step, where, text);
}

static bool add_step(struct stack_rule *rule, struct reader *reader)
{
    struct step step;
    if (rule->count == STEPS_MAX) {
        return error_at(reader->lines->at, "the rule has more than %d frames", STEPS_MAX);
    }
    if (!read_step(&step, reader, rule->target == TARGET_OWN_KIND)) {
        return false;
    }
    rule->steps = resize_array(rule->steps, rule->count + 1, sizeof step);
    rule->steps[rule->count++] = step;
    return true;
}

/* The lines of a rule that does not apply are not judged, since each tool has its own. */
static bool read_steps(struct stack_rule *rule, struct reader *reader)
{
    while (advance(reader)) {
        if (is_at(reader, "}")) {
            return true;
        }
        const bool names_kinds = rule->target == TARGET_LEAK && rule->count == 0 &&
                                 strncasecmp(reader->line, LEAK_KINDS, strlen(LEAK_KINDS)) == 0;
        if (rule->target != TARGET_NOTHING &&
            !(names_kinds ? read_leak_kinds(rule, reader) : add_step(rule, reader))) {
            return false;
        }
    }
    return false;
}

/* Valgrind too refuses a rule that would hide everything. */
static bool is_complete(const struct stack_rule *rule, struct location where)
{
    size_t specific = 0;
    for (size_t i = 0; i < rule->count; i++) {
        specific += rule->steps[i].type != STEP_ANY_FRAMES;
    }
    if (rule->target == TARGET_OWN_KIND) {
        return (rule->count != 0 && rule->steps[0].type == STEP_STACK) ||
               error_at(where, "a line such as 'stack:allocated' must come before the frames");
    }
    return rule->target == TARGET_NOTHING || specific != 0 ||
           error_at(where, "the rule needs a line with 'fun:', 'obj:' or 'src:'");
}

bool stack_rule_read(struct stack_rule *rule, struct lines *lines)
{
    struct reader reader = {lines, lines->at, NULL};
    *rule = (struct stack_rule){0};
    if (!advance(&reader)) {
        return false;
    }
    if (is_at(&reader, "}")) {
        return error_at(lines->at, "the rule is empty");
    }
    return advance(&reader) && read_target(rule, &reader) && read_steps(rule, &reader) &&
           is_complete(rule, reader.opening);
}

void stack_rule_free(struct stack_rule *rule)
{
    for (size_t i = 0; i < rule->count; i++) {
        free(rule->steps[i].pattern);
    }
    free(rule->steps);
    free(rule->kind);
}
