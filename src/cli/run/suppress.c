/* Reading and matching suppressions. */
#include "cli/run/suppress.h"

#include "cli/words.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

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
    return error_at(where, "expected 'function' or 'module' and then a pattern, but found '%s'",
                    keyword);
}

static bool add_rule(struct suppressions *suppressions, struct location where,
                     struct suppression rule)
{
    const size_t length = strlen(rule.pattern);
    if (length == 0) {
        return error_at(where, "'%s' needs a pattern", subjects[rule.subject]);
    }
    if (length > PATTERN_MAX) {
        return error_at(where, "the pattern is longer than %d bytes", PATTERN_MAX);
    }
    if (suppressions->count == SUPPRESSIONS_MAX) {
        return error_at(where, "there are more than %d rules", SUPPRESSIONS_MAX);
    }
    rule.pattern = copy_text(rule.pattern, length);
    suppressions->rules = resize_array(suppressions->rules, suppressions->count + 1, sizeof rule);
    suppressions->rules[suppressions->count++] = rule;
    return true;
}

static bool is_start_of(const char *word, const char *whole)
{
    return strncasecmp(word, whole, strlen(word)) == 0;
}

static bool read_rule(struct suppressions *suppressions, const struct lines *lines, char *line)
{
    const char *keyword = take_keyword(&line);
    const bool leaks_only = strcasecmp(keyword, "leak") == 0;
    if (leaks_only) {
        keyword = take_keyword(&line);
    }
    if (lines->unterminated && *line == '\0' &&
        (is_start_of(keyword, "function") || is_start_of(keyword, "module") ||
         is_start_of(keyword, "leak"))) {
        warning_at(lines->at, "the last line is cut off, and is left out");
        return true;
    }
    const int subject = find_name(subjects, keyword);
    if (subject < 0) {
        return refuse_keyword(lines->at, keyword, leaks_only);
    }
    return add_rule(suppressions, lines->at,
                    (struct suppression){subject == 0 ? SUPPRESS_FUNCTION : SUPPRESS_MODULE,
                                         leaks_only, trim_pattern(line)});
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

void suppressions_free(struct suppressions *suppressions)
{
    for (size_t i = 0; i < suppressions->count; i++) {
        free(suppressions->rules[i].pattern);
    }
    free(suppressions->rules);
    *suppressions = (struct suppressions){0};
}

/* Whether the pattern matches `name` up to its end, or up to one of the characters in `stops`.
 * Only * and ? are special: fnmatch would take the brackets of operator[] for a set. */
static bool matches(const char *pattern, const char *name, const char *stops)
{
    const char *after_star = NULL;
    const char *retry = NULL;
    while (*pattern != '\0' || strchr(stops, *name) == NULL) {
        if (*pattern == '*') {
            after_star = ++pattern;
            retry = name;
        } else if (*name != '\0' && (*pattern == '?' || tolower((unsigned char)*pattern) ==
                                                            tolower((unsigned char)*name))) {
            pattern++;
            name++;
        } else if (after_star != NULL && *retry != '\0') {
            pattern = after_star;
            name = ++retry;
        } else {
            return false;
        }
    }
    return true;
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
        const char *slash = path != NULL ? strrchr(path, '/') : NULL;
        const bool by_name = slash != NULL && strchr(rule->pattern, '/') == NULL;
        return path != NULL && matches(rule->pattern, by_name ? slash + 1 : path, "");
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

bool suppressions_match(const struct suppressions *suppressions, const struct report *report)
{
    const bool is_leak = report_facts(report).is_leak;
    for (size_t i = 0; i < suppressions->count; i++) {
        const struct suppression *rule = &suppressions->rules[i];
        if ((is_leak || !rule->leaks_only) && matches_report(rule, report)) {
            return true;
        }
    }
    return false;
}
