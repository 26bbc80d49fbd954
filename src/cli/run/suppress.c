/* Reading and matching suppressions. */
#include "cli/run/suppress.h"

#include "cli/memory.h"
#include "cli/run/wildcard.h"
#include "cli/words.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define SANITIZER_PREFIX "leak:"

static const char *const subjects[] = {
    [SUPPRESS_FUNCTION] = "function", [SUPPRESS_MODULE] = "module", NULL};

/* Cuts a keyword off the front of *line. Blanks or a colon follow it. */
static char *take_keyword(char **line)
{
    char *keyword = *line;
    char *end = keyword;
    while (*end != '\0' && *end != ':' && blank_length(end) == 0) {
        end++;
    }
    char *rest = skip_blanks(end);
    *line = rest[0] == ':' && rest[1] != ':' ? skip_blanks(rest + 1) : rest;
    *end = '\0';
    return keyword;
}

/* A C++ name or a path may hold blanks, so a pattern runs to the line's end or to a comment. */
static char *trim_pattern(char *text)
{
    char *end = text;
    for (char *next = text; *next != '\0' && (*next != '#' || (next == end && end != text));) {
        end = next + 1;
        next = skip_blanks(end);
    }
    if (end - text >= 2 && (*text == '"' || *text == '\'') && end[-1] == *text) {
        text++;
        end--;
    }
    *end = '\0';
    return text;
}

static bool refuse_keyword(struct location where, const char *keyword, bool after_leak)
{
    struct nearest nearest = nearest_to(keyword);
    nearest_consider(&nearest, subjects[SUPPRESS_FUNCTION]);
    nearest_consider(&nearest, subjects[SUPPRESS_MODULE]);
    if (!after_leak) {
        nearest_consider(&nearest, "leak");
    }
    if (nearest.best != NULL) {
        return error_at(where, "unknown word '%s'; did you mean '%s'?", keyword, nearest.best);
    }
    return error_at(where, "expected 'function' or 'module' and then a pattern, but found '%s'%s",
                    keyword,
                    after_leak ? "; LeakSanitizer's form is 'leak:TEXT', with no blank" : "");
}

static void free_rule(struct suppression *rule)
{
    free(rule->pattern);
    stack_rule_free(&rule->stack);
}

/* Takes the rule over. */
static bool add_rule(struct suppressions *suppressions, struct location where,
                     struct suppression rule)
{
    if (suppressions->count == SUPPRESSIONS_MAX) {
        free_rule(&rule);
        return error_at(where, "there are more than %d rules", SUPPRESSIONS_MAX);
    }
    suppressions->rules = resize_array(suppressions->rules, suppressions->count + 1, sizeof rule);
    suppressions->rules[suppressions->count++] = rule;
    return true;
}

static bool is_start_of(const char *word, const char *whole)
{
    return strncasecmp(word, whole, strlen(word)) == 0;
}

static bool is_start_of_keyword(const char *word)
{
    return is_start_of(word, "function") || is_start_of(word, "module") ||
           is_start_of(word, "leak");
}

static bool read_own_rule(struct suppressions *suppressions, const struct lines *lines, char *line)
{
    const char *keyword = take_keyword(&line);
    const bool leaks_only = strcasecmp(keyword, "leak") == 0;
    if (leaks_only) {
        keyword = take_keyword(&line);
    }
    if (lines->unterminated && *line == '\0' && is_start_of_keyword(keyword)) {
        warning_at(lines->at, "the last line is cut off, and is left out");
        return true;
    }
    const int subject = find_name(subjects, keyword);
    if (subject < 0) {
        return refuse_keyword(lines->at, keyword, leaks_only);
    }
    const char *pattern = trim_pattern(line);
    if (pattern[0] == '\0') {
        return error_at(lines->at, "'%s' needs a pattern", subjects[subject]);
    }
    return pattern_is_short_enough(lines->at, pattern) &&
           add_rule(
               suppressions, lines->at,
               (struct suppression){.subject = subject == 0 ? SUPPRESS_FUNCTION : SUPPRESS_MODULE,
                                    .leaks_only = leaks_only,
                                    .pattern = copy_string(pattern)});
}

/* "leak:module x" is Picket's own, and so is a last line that could be the start of that. */
static bool is_sanitizer_rule(const struct lines *lines, const char *line)
{
    if (!starts_with(line, SANITIZER_PREFIX)) {
        return false;
    }
    char *copy = copy_string(line + strlen(SANITIZER_PREFIX));
    const bool has_text = copy[0] != '\0' && blank_length(copy) == 0;
    char *rest = copy;
    const char *word = take_keyword(&rest);
    const bool is_own = find_name(subjects, word) >= 0 ||
                        (lines->unterminated && *rest == '\0' && is_start_of_keyword(word));
    free(copy);
    return has_text && !is_own;
}

/* The text may be anywhere in a name, unless ^ ties it to the start or $ to the end. */
static bool read_sanitizer_rule(struct suppressions *suppressions, struct location where,
                                char *text)
{
    trim_blanks_at_end(text);
    if (!pattern_is_short_enough(where, text)) {
        return false;
    }
    const bool at_start = text[0] == '^';
    const char *body = at_start ? text + 1 : text;
    const size_t length = strcspn(body, "$");
    char pattern[PATTERN_MAX + sizeof "**"];
    snprintf(pattern, sizeof pattern, "%s%.*s%s", at_start ? "" : "*", (int)length, body,
             body[length] == '$' ? "" : "*");
    return add_rule(suppressions, where,
                    (struct suppression){.subject = SUPPRESS_ANY_NAME,
                                         .leaks_only = true,
                                         .pattern = copy_string(pattern)});
}

static bool read_stack_rule(struct suppressions *suppressions, struct lines *lines)
{
    struct suppression rule = {.subject = SUPPRESS_STACK};
    const bool sound = stack_rule_read(&rule.stack, lines);
    if (!sound || rule.stack.target == TARGET_NOTHING) {
        free_rule(&rule);
        return sound;
    }
    return add_rule(suppressions, lines->at, rule);
}

static bool read_rule(struct suppressions *suppressions, struct lines *lines, char *line)
{
    if (line[0] == '{') {
        return *skip_blanks(line + 1) == '\0'
                   ? read_stack_rule(suppressions, lines)
                   : error_at(lines->at, "'{' must be alone on its line");
    }
    if (is_sanitizer_rule(lines, line)) {
        return read_sanitizer_rule(suppressions, lines->at, line + strlen(SANITIZER_PREFIX));
    }
    return read_own_rule(suppressions, lines, line);
}

bool suppressions_read(struct suppressions *suppressions, struct lines *lines)
{
    for (char *line = lines_next(lines); line != NULL; line = lines_next(lines)) {
        if (!read_rule(suppressions, lines, line)) {
            return false;
        }
    }
    return !lines->failed;
}

/* A long run has no end of processes, and the oldest are likely to have ended. */
static void make_room(struct suppressions *suppressions)
{
    struct suppression *rules = suppressions->rules;
    for (size_t i = 0; suppressions->count == SUPPRESSIONS_MAX && i < suppressions->count; i++) {
        if (rules[i].process != 0) {
            free_rule(&rules[i]);
            memmove(&rules[i], &rules[i + 1], (--suppressions->count - i) * sizeof *rules);
        }
    }
}

void suppressions_add_built_in(struct suppressions *suppressions, const char *text)
{
    static const char lead[] = ": " SANITIZER_PREFIX;
    const struct location where = {"__lsan_default_suppressions", 0};
    char *rest = NULL;
    const uint64_t process = strtoull(text, &rest, 10);
    if (process == 0 || !starts_with(rest, lead) || rest[strlen(lead)] == '\0') {
        warning_at(where, "expected 'leak:TEXT', so a rule of process %s is left out", text);
        return;
    }
    char *pattern = copy_string(rest + strlen(lead));
    make_room(suppressions);
    if (read_sanitizer_rule(suppressions, where, pattern)) {
        suppressions->rules[suppressions->count - 1].process = process;
    }
    free(pattern);
}

void suppressions_free(struct suppressions *suppressions)
{
    for (size_t i = 0; i < suppressions->count; i++) {
        free_rule(&suppressions->rules[i]);
    }
    free(suppressions->rules);
    *suppressions = (struct suppressions){0};
}

static bool matches(const char *pattern, const char *name, const char *stops)
{
    return wildcard_matches(WILDCARD_PICKET, pattern, name, stops);
}

/* A C++ name may be given without its parameters and template arguments. That of a function
 * template starts with its result's type, which may be left out too. */
static bool matches_function(const char *pattern, const char *name)
{
    const char *bare = memrchr(name, ' ', strcspn(name, "(<"));
    const bool has_result = bare != NULL && strstr(name, "operator ") == NULL;
    return matches(pattern, name, "(<") || (has_result && matches(pattern, bare + 1, "(<"));
}

static bool matches_frame(const struct suppression *rule, const struct report_line *frame)
{
    if (rule->subject == SUPPRESS_MODULE) {
        const char *path = frame->site.module;
        const bool by_name = strchr(rule->pattern, '/') == NULL;
        return path != NULL && matches(rule->pattern, by_name ? file_name_of(path) : path, "");
    }
    for (const struct source *source = frame->source; source != NULL; source = source->caller) {
        if (source->function != NULL && matches_function(rule->pattern, source->function)) {
            return true;
        }
    }
    return false;
}

static bool matches_report(const struct suppression *rule, const struct report *report)
{
    for (size_t i = 0; i < report->count; i++) {
        if (report->lines[i].kind != LINE_FRAME) {
            continue;
        }
        if (matches_frame(rule, &report->lines[i])) {
            return true;
        }
        i += report_start_up_after(report, i);
    }
    return false;
}

static bool is_sanitizer_match(const char *pattern, const char *name)
{
    return name != NULL && wildcard_matches(WILDCARD_SANITIZER, pattern, name, "");
}

static bool matches_any_name(const char *pattern, const struct stack *stack)
{
    for (size_t i = 0; i < stack->count; i++) {
        const struct stack_frame *frame = &stack->frames[i];
        if (is_sanitizer_match(pattern, frame->source->function) ||
            is_sanitizer_match(pattern, frame->source->file) ||
            is_sanitizer_match(pattern, frame->site->module) ||
            is_sanitizer_match(pattern, frame->module_file)) {
            return true;
        }
    }
    return false;
}

static bool hides(const struct suppression *rule, const struct report *report,
                  const struct stacks *stacks)
{
    if (rule->leaks_only && !stacks->facts.is_leak) {
        return false;
    }
    if (rule->subject == SUPPRESS_ANY_NAME) {
        return matches_any_name(rule->pattern, &stacks->of[SECTION_ALLOCATED]);
    }
    return rule->subject == SUPPRESS_STACK ? stack_rule_matches(&rule->stack, stacks)
                                           : matches_report(rule, report);
}

bool suppressions_match(const struct suppressions *suppressions, const struct report *report)
{
    if (suppressions->count == 0) {
        return false;
    }
    struct stacks stacks = stacks_of(report);
    bool found = false;
    for (size_t i = 0; !found && i < suppressions->count; i++) {
        const struct suppression *rule = &suppressions->rules[i];
        found = (rule->process == 0 || rule->process == stacks.facts.process) &&
                hides(rule, report, &stacks);
    }
    stacks_free(&stacks);
    return found;
}
