/* Suppression files. Each rule that is accepted must decide as fnmatch does, on a name made from
 * its own pattern and on one made from the rule before. A rule in braces must decide as a
 * search of every choice does, and a rule that is written for a name must hide it. */
#include "cli/command.h"
#include "cli/run/suppress.h"
#include "cli/run/suppress_write.h"
#include "memory_file.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#define DEPTH          4
#define SEARCHED_STEPS 12

static bool oracle_matches(const char *pattern, const char *name, const char *literals, int flags)
{
    char quoted[2 * (PATTERN_MAX + 2) + 1];
    char *end = quoted;
    for (; *pattern != '\0'; pattern++) {
        end = stpcpy(end, strchr(literals, *pattern) != NULL ? "\\" : "");
        *end++ = *pattern;
    }
    *end = '\0';
    return fnmatch(quoted, name, flags) == 0;
}

/* A finding with one stack, whose frames are innermost first. */
struct scene {
    struct source sources[DEPTH];
    struct report_line lines[1 + DEPTH];
    struct report report;
};

static void set_scene(struct scene *scene, char *heading, enum section section, char **names,
                      size_t count)
{
    *scene = (struct scene){.lines = {{.kind = LINE_HEADING}}, .report = {scene->lines, 1 + count}};
    scene->lines[0].text = heading;
    for (size_t i = 0; i < count; i++) {
        scene->lines[1 + i] = (struct report_line){
            .kind = LINE_FRAME, .section = section, .source = &scene->sources[i]};
        scene->sources[i].function = names[i];
    }
}

static bool hides_scene(struct suppression *rule, const struct scene *scene)
{
    return suppressions_match(&(struct suppressions){rule, 1}, &scene->report);
}

static bool hides(struct suppression *rule, char *heading, char *name)
{
    struct scene scene;
    set_scene(&scene, heading, SECTION_ALLOCATED, &name, 1);
    scene.lines[1].site.module = rule->subject == SUPPRESS_MODULE ? name : NULL;
    return hides_scene(rule, &scene);
}

static void check_rule(struct suppression *rule, char *other_name)
{
    char leak[] = "picket: leak (process 1)";
    char overflow[] = "picket: overflow, noticed by free (process 1)";
    REQUIRE(rule->subject == SUPPRESS_ANY_NAME ||
            (rule->pattern[0] != '\0' && strlen(rule->pattern) <= PATTERN_MAX));
    REQUIRE(hides(rule, leak, rule->pattern));
    REQUIRE_EQUAL(hides(rule, overflow, rule->pattern), !rule->leaks_only);

    /* A path or a C++ name also matches by its parts. */
    const bool hidden = hides(rule, leak, other_name);
    if (rule->subject == SUPPRESS_ANY_NAME) {
        REQUIRE_EQUAL(hidden, oracle_matches(rule->pattern, other_name, "[\\?", 0));
    } else if (strpbrk(other_name, "/(< ") == NULL) {
        REQUIRE_EQUAL(hidden, oracle_matches(rule->pattern, other_name, "[\\", FNM_CASEFOLD));
    }
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static bool search_finds(const struct step *steps, size_t count, char **names, size_t depth)
{
    if (count == 0) {
        return true;
    }
    if (steps->type == STEP_ANY_FRAMES) {
        return search_finds(steps + 1, count - 1, names, depth) ||
               (depth != 0 && search_finds(steps, count, names + 1, depth - 1));
    }
    const char *name = depth != 0 && steps->type == STEP_FUNCTION ? names[0] : "???";
    return depth != 0 && steps->number == 0 && oracle_matches(steps->pattern, name, "[\\", 0) &&
           search_finds(steps + 1, count - 1, names + 1, depth - 1);
}

static void check_stack_rule(struct suppression *rule)
{
    char *headings[] = {(char[]){"picket: leak (process 1)"},
                        (char[]){"picket: double free, noticed by delete (process 1)"},
                        (char[]){"picket: overlapping copy, noticed by memcpy (process 1)"},
                        (char[]){"picket: overflow, noticed by a guard page (process 1)"}};
    char *names[DEPTH] = {(char[]){"f"}, (char[]){"g"}, (char[]){"f"}, (char[]){"main"}};
    const struct stack_rule *stack = &rule->stack;
    bool hidden = false;
    for (size_t i = 0; i < COUNT_OF(headings); i++) {
        struct scene scene;
        set_scene(&scene, headings[i], i == 0 ? SECTION_ALLOCATED : SECTION_NOTICED, names, DEPTH);
        hidden = hides_scene(rule, &scene);
    }
    if (stack->target != TARGET_OWN_KIND && stack->count <= SEARCHED_STEPS) {
        REQUIRE_EQUAL(hidden, stack->target == TARGET_ACCESS &&
                                  search_finds(stack->steps, stack->count, names, DEPTH));
    }
}

static void check_written_rule(const uint8_t *data, size_t size)
{
    char heading[] = "picket: leak (process 1)";
    char *names[] = {copy_text(size != 0 ? (const char *)data : "", size), NULL};
    struct scene scene;
    set_scene(&scene, heading, SECTION_ALLOCATED, names, COUNT_OF(names));
    scene.lines[2].site.module = names[0];

    char *text = NULL;
    size_t length = 0;
    struct rule_writer writer;
    rule_writer_begin(&writer, must_have(open_memstream(&text, &length)));
    rule_writer_add(&writer, &scene.report);
    rule_writer_end(&writer);
    fclose(writer.out);

    struct lines lines;
    struct suppressions suppressions = {0};
    lines_of_memory(&lines, (const uint8_t *)text, length);
    REQUIRE(suppressions_read(&suppressions, &lines));
    REQUIRE(suppressions_match(&suppressions, &scene.report));
    suppressions_free(&suppressions);
    lines_close(&lines);
    free(text);
    free(names[0]);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct lines lines;
    struct suppressions suppressions = {0};
    lines_of_memory(&lines, data, size);
    FILE *errors = silence_errors();
    suppressions_read(&suppressions, &lines);
    stderr = errors;
    char *name_before = NULL;
    for (size_t i = 0; i < suppressions.count; i++) {
        struct suppression *rule = &suppressions.rules[i];
        if (rule->subject == SUPPRESS_STACK) {
            check_stack_rule(rule);
        } else {
            check_rule(rule, name_before != NULL ? name_before : rule->pattern);
            name_before = rule->pattern;
        }
    }
    suppressions_free(&suppressions);
    lines_close(&lines);
    check_written_rule(data, size);
    return 0;
}
