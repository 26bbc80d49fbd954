/* Suppression files. Each rule that is accepted must decide as fnmatch does, on a name made from
 * its own pattern and on one made from the rule before. */
#include "cli/run/suppress.h"
#include "memory_file.h"

#include <fnmatch.h>
#include <string.h>

static bool oracle_matches(const char *pattern, const char *name)
{
    char quoted[2 * PATTERN_MAX + 1];
    char *end = quoted;
    for (; *pattern != '\0'; pattern++) {
        end = stpcpy(end, *pattern == '[' || *pattern == '\\' ? "\\" : "");
        *end++ = *pattern;
    }
    *end = '\0';
    return fnmatch(quoted, name, FNM_CASEFOLD) == 0;
}

static bool hides(struct suppression *rule, char *heading, char *name)
{
    struct source source = {0};
    struct report_line lines[] = {{.kind = LINE_HEADING}, {.kind = LINE_FRAME, .source = &source}};
    lines[0].text = heading;
    lines[1].site.module = source.function = name;
    return suppressions_match(&(struct suppressions){rule, 1}, &(struct report){lines, 2});
}

static void check_rule(struct suppression *rule, char *other_name)
{
    char leak[] = "picket: leak (process 1)";
    char overflow[] = "picket: overflow, noticed by free (process 1)";
    REQUIRE(rule->pattern[0] != '\0' && strlen(rule->pattern) <= PATTERN_MAX);
    REQUIRE(hides(rule, leak, rule->pattern));
    REQUIRE_EQUAL(hides(rule, overflow, rule->pattern), !rule->leaks_only);

    /* A path or a C++ name also matches by its parts. */
    const bool hidden = hides(rule, leak, other_name);
    if (strpbrk(other_name, "/(< ") == NULL) {
        REQUIRE_EQUAL(hidden, oracle_matches(rule->pattern, other_name));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct lines lines;
    struct suppressions suppressions = {0};
    lines_of_memory(&lines, data, size);
    FILE *errors = silence_errors();
    suppressions_read(&suppressions, &lines);
    stderr = errors;
    for (size_t i = 0; i < suppressions.count; i++) {
        check_rule(&suppressions.rules[i], suppressions.rules[i != 0 ? i - 1 : 0].pattern);
    }
    suppressions_free(&suppressions);
    lines_close(&lines);
    return 0;
}
