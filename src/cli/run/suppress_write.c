/* Writing the rule that hides one finding. */
#include "cli/run/suppress_write.h"

#include "cli/memory.h"
#include "cli/run/suppress.h"
#include "cli/run/text_set.h"
#include "cli/words.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define INDENT "   "

/* Both stacks and their names must fit in one rule. */
#define FRAMES_MAX (STEPS_MAX / 2 - 1)

/* Room for the wildcards that are added to a name. */
#define NAME_MAX_BYTES (PATTERN_MAX - 3)

/* A byte that is a wildcard, or that a text file might not keep, is written as '?'. */
static void print_pattern(FILE *out, const char *name)
{
    size_t length = 0;
    for (; length < NAME_MAX_BYTES && name[length] != '\0'; length++) {
        const unsigned char byte = (unsigned char)name[length];
        fputc(byte > ' ' && byte <= '~' && byte != '*' ? byte : '?', out);
    }
    fputs(name[length] != '\0' ? "*" : "", out);
}

/* Offsets tell a stripped program's functions apart. The frames of libc get neither those nor
 * names, which would tie the rule to one version of it and to its debug package. */
static void print_frame(FILE *out, const struct stack_frame *frame)
{
    const char *name = source_linker_name(frame->source);
    const char *module = frame->site->module;
    if (is_in_libc(frame)) {
        fputs(INDENT "in:", out);
        print_pattern(out, file_name_of(module));
    } else if (name != NULL) {
        fputs(INDENT "fun:", out);
        print_pattern(out, name);
    } else if (module == NULL) {
        fputs(INDENT "obj:???", out);
    } else {
        fputs(INDENT "code:", out);
        print_pattern(out, file_name_of(module));
        fprintf(out, "+0x%" PRIx64, frame->site->offset);
    }
    fputc('\n', out);
}

static bool stays_in_libc(const struct stack_frame *inner, const struct stack_frame *outer)
{
    return is_in_libc(inner) && is_in_libc(outer) &&
           strcmp(inner->site->module, outer->site->module) == 0;
}

static void print_stack(FILE *out, const struct stacks *stacks, enum section section)
{
    const struct stack *stack = &stacks->of[section];
    fprintf(out, INDENT "stack:%s\n", stack_names[section]);
    for (size_t i = 0; i < stack->count && i < FRAMES_MAX && !stack->frames[i].is_start_up; i++) {
        if (i == 0 || !stays_in_libc(&stack->frames[i - 1], &stack->frames[i])) {
            print_frame(out, &stack->frames[i]);
        }
    }
}

static void print_name(FILE *out, const struct facts *facts, const struct stack *stack)
{
    fprintf(out, INDENT "known %s", facts->kind_id);
    if (stack->count != 0 && source_linker_name(stack->frames[0].source) != NULL) {
        fputs(" in ", out);
        print_pattern(out, source_linker_name(stack->frames[0].source));
    }
    fputc('\n', out);
}

/* The call that notices damage late may be another one next time, so its stack is left out. */
static void print_rule(FILE *out, const struct stacks *stacks)
{
    const enum section telling = stacks_most_telling(stacks);
    fputs("{\n", out);
    print_name(out, &stacks->facts, &stacks->of[telling]);
    fprintf(out, INDENT OWN_TOOL ":%s\n", stacks->facts.kind_id);
    print_stack(out, stacks, telling);
    if (telling != SECTION_ALLOCATED &&
        (stacks->of[SECTION_ALLOCATED].count != 0 || stacks->of[telling].count == 0)) {
        print_stack(out, stacks, SECTION_ALLOCATED);
    }
    fputs("}\n", out);
}

static char *rule_for(const struct report *report)
{
    char *rule = NULL;
    size_t size = 0;
    FILE *memory = must_have(open_memstream(&rule, &size));
    struct stacks stacks = stacks_of(report);
    print_rule(memory, &stacks);
    stacks_free(&stacks);
    fclose(memory);
    return must_have(rule);
}

void rule_writer_begin(struct rule_writer *writer, FILE *out)
{
    *writer = (struct rule_writer){.out = out};
    fputs("# Rules for picket's --suppress, written by --gen-suppressions.\n", out);
}

void rule_writer_add(struct rule_writer *writer, const struct report *report)
{
    char *rule = rule_for(report);
    if (text_set_add(&writer->written, rule)) {
        fputs(rule, writer->out);
        writer->count++;
    }
    free(rule);
}

void rule_writer_end(struct rule_writer *writer)
{
    if (writer->count > SUPPRESSIONS_MAX) {
        complain("there are %zu rules, and --suppress reads at most %d", writer->count,
                 SUPPRESSIONS_MAX);
    }
    text_set_free(writer->written);
}
