/* Listing a finding's frames. */
#include "cli/run/stacks.h"

#include "cli/memory.h"
#include "cli/words.h"

#include <stdlib.h>

const char *const stack_names[] = {[SECTION_NOTICED] = "noticed",
                                   [SECTION_ALLOCATED] = "allocated",
                                   [SECTION_FREED] = "freed",
                                   NULL};

static void add_frames(struct stack *stack, const struct report_line *line, bool is_start_up)
{
    static const struct source unknown = {0};
    const char *module = line->site.module;
    for (const struct source *source = line->source != NULL ? line->source : &unknown;
         source != NULL; source = source->caller) {
        stack->frames = resize_array(stack->frames, stack->count + 1, sizeof *stack->frames);
        stack->frames[stack->count++] = (struct stack_frame){
            &line->site, source, module != NULL ? realpath(module, NULL) : NULL, is_start_up};
    }
}

struct stacks stacks_of(const struct report *report)
{
    struct stacks stacks = {.facts = report_facts(report)};
    size_t start_up_left = 0;
    for (size_t i = 0; i < report->count; i++) {
        const struct report_line *line = &report->lines[i];
        if (line->kind == LINE_FRAME && line->section < STACK_COUNT) {
            add_frames(&stacks.of[line->section], line, start_up_left != 0);
            start_up_left =
                start_up_left != 0 ? start_up_left - 1 : report_start_up_after(report, i);
        } else {
            start_up_left = 0;
        }
    }
    return stacks;
}

void stacks_free(struct stacks *stacks)
{
    for (size_t i = 0; i < STACK_COUNT; i++) {
        for (size_t frame = 0; frame < stacks->of[i].count; frame++) {
            free(stacks->of[i].frames[frame].module_file);
        }
        free(stacks->of[i].frames);
    }
}

enum section stacks_most_telling(const struct stacks *stacks)
{
    const bool was_seen = !stacks->facts.is_late && stacks->of[SECTION_NOTICED].count != 0;
    return was_seen || stacks->of[SECTION_ALLOCATED].count == 0 ? SECTION_NOTICED
                                                                : SECTION_ALLOCATED;
}

bool is_in_libc(const struct stack_frame *frame)
{
    const char *name = frame->site->module != NULL ? file_name_of(frame->site->module) : "";
    return starts_with(name, "libc.so") || starts_with(name, "libc-2.") ||
           starts_with(name, "ld-linux") || starts_with(name, "ld-musl");
}
