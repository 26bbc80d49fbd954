/* Matching a rule in braces with a finding. */
#include "cli/run/suppress_stack.h"

#include "cli/memory.h"
#include "cli/run/wildcard.h"
#include "cli/words.h"
#include "core/count.h"

#include <stdlib.h>
#include <strings.h>

/* What Valgrind calls a function or a file that it cannot name. */
#define UNKNOWN "???"

/* Valgrind's stacks start in its own malloc, free or memcpy, and Picket's in their caller. A report
 * does not say which function allocated, so any of these stands for the missing frame. */
/* clang-format off */
static const char *const allocators[] = {
    "malloc", "calloc", "realloc", "reallocarray", "memalign", "posix_memalign", "aligned_alloc",
    "valloc", "__builtin_new", "__builtin_vec_new", "_Znwm", "_Znam", "_Znwj", "_Znaj",
    "_ZnwmRKSt9nothrow_t", "_ZnamRKSt9nothrow_t", "_ZnwjRKSt9nothrow_t", "_ZnajRKSt9nothrow_t",
    "_ZnwmSt11align_val_t", "_ZnamSt11align_val_t", "_ZnwjSt11align_val_t", "_ZnajSt11align_val_t",
    "_ZnwmSt11align_val_tRKSt9nothrow_t", "_ZnamSt11align_val_tRKSt9nothrow_t", NULL};
static const char *const deleters[] = {
    "__builtin_delete", "__builtin_vec_delete", "_ZdlPv", "_ZdaPv", "_ZdlPvm", "_ZdaPvm", "_ZdlPvj",
    "_ZdaPvj", "_ZdlPvRKSt9nothrow_t", "_ZdaPvRKSt9nothrow_t", "_ZdlPvSt11align_val_t",
    "_ZdaPvSt11align_val_t", "_ZdlPvmSt11align_val_t", "_ZdaPvmSt11align_val_t", NULL};
static const char *const copiers[] = {
    "memcpy", "memmove", "memcpy@@GLIBC_2.14", "memcpy@GLIBC_2.2.5", NULL};
static const char *const valgrind_libraries[] = {
    "/usr/libexec/valgrind/vgpreload_memcheck-amd64-linux.so",
    "/usr/libexec/valgrind/vgpreload_memcheck-arm64-linux.so",
    "/usr/lib/x86_64-linux-gnu/valgrind/vgpreload_memcheck-amd64-linux.so",
    "/usr/lib/valgrind/vgpreload_memcheck-amd64-linux.so", NULL};

static const char *const bad_frees[] = {
    "double free", "use of a freed block", "pointer outside the heap", "wild pointer",
    "pointer into the middle of a block", "mismatched free", NULL};
static const char *const bad_accesses[] = {
    "overflow", "underflow", "write after free", "read after free", "read out of bounds", NULL};
/* clang-format on */

static bool fits(const char *pattern, const char *name)
{
    return name != NULL && wildcard_matches(WILDCARD_VALGRIND, pattern, name, "");
}

static bool fits_any(const char *pattern, const char *const *names)
{
    while (*names != NULL && !fits(pattern, *names)) {
        names++;
    }
    return *names != NULL;
}

/* One function of glibc has several names, and Valgrind shows the plainest. It makes glibc start
 * threads with clone instead of clone3. */
static const char *without_libc_prefix(const char *name)
{
    static const char *const prefixes[] = {"__GI_", "__libc_", "_IO_new_", "_IO_", "__"};
    for (size_t i = 0; i < COUNT_OF(prefixes); i++) {
        name += starts_with(name, prefixes[i]) ? strlen(prefixes[i]) : 0;
    }
    return strcmp(name, "clone3") == 0 ? "clone" : name;
}

static bool fits_function(const char *pattern, const struct stack_frame *frame)
{
    const char *name = source_linker_name(frame->source);
    if (frame->is_start_up && fits(pattern, "(below main)")) {
        return true;
    }
    if (name == NULL) {
        return fits(pattern, UNKNOWN);
    }
    return wildcard_matches(WILDCARD_VALGRIND, pattern, name, "@") ||
           fits(pattern, frame->source->plain_name) ||
           (is_in_libc(frame) &&
            wildcard_matches(WILDCARD_VALGRIND, pattern, without_libc_prefix(name), "@"));
}

static bool fits_frame(const struct step *step, const struct stack_frame *frame)
{
    const char *module = frame->site->module;
    const char *file = frame->source->file;
    if (step->type == STEP_FUNCTION) {
        return fits_function(step->pattern, frame);
    }
    if (step->type == STEP_OBJECT) {
        return fits(step->pattern, module != NULL ? module : UNKNOWN) ||
               fits(step->pattern, frame->module_file);
    }
    if (step->type == STEP_CODE || step->type == STEP_INSIDE) {
        return module != NULL &&
               (step->type == STEP_INSIDE || step->number == frame->site->offset) &&
               fits(step->pattern, file_name_of(module));
    }
    return (step->number == 0 || step->number == (uint64_t)frame->source->line) &&
           fits(step->pattern, file != NULL ? file_name_of(file) : UNKNOWN);
}

/* In these two, reached[n] says that the steps so far can cover exactly n frames. Each step so
 * meets each frame at most twice, however many wildcards there are. */
static bool take_one_frame(bool *reached, const struct step *step, const struct stack *stack)
{
    bool any = false;
    for (size_t n = stack->count; n > 0; n--) {
        reached[n] = reached[n - 1] && fits_frame(step, &stack->frames[n - 1]);
        any |= reached[n];
    }
    reached[0] = false;
    return any;
}

static void take_more_frames(bool *reached, const struct step *step, const struct stack *stack)
{
    for (size_t n = 1; n <= stack->count; n++) {
        reached[n] |= reached[n - 1] &&
                      (step->type == STEP_ANY_FRAMES || fits_frame(step, &stack->frames[n - 1]));
    }
}

/* Whether the steps describe the stack's innermost frames. */
static bool fits_stack(const struct step *steps, size_t count, const struct stack *stack)
{
    bool *reached = zeroed_array(stack->count + 1, sizeof *reached);
    bool is_alive = reached[0] = true;
    for (const struct step *step = steps; is_alive && step != steps + count; step++) {
        if (step->type != STEP_ANY_FRAMES) {
            is_alive = take_one_frame(reached, step, stack);
        }
        if (step->type == STEP_ANY_FRAMES || step->type == STEP_INSIDE) {
            take_more_frames(reached, step, stack);
        }
    }
    free(reached);
    return is_alive;
}

static bool fits_entry(const struct step *step, const char *const *names)
{
    if (step->type == STEP_FUNCTION) {
        return fits_any(step->pattern, names);
    }
    return step->type == STEP_OBJECT && fits_any(step->pattern, valgrind_libraries);
}

static bool is_named(const struct step *step, const char *const *names)
{
    return step->type == STEP_FUNCTION && find_name(names, step->pattern) >= 0;
}

/* The stack was entered through a function with one of `names`, which has no frame in it. */
static bool fits_entered_stack(const struct stack_rule *rule, const char *const *names,
                               const struct stack *stack)
{
    const struct step *step = rule->steps;
    const struct step *end = step + rule->count;
    if (step->type == STEP_ANY_FRAMES && fits_stack(step, rule->count, stack)) {
        return true;
    }
    while (step->type == STEP_ANY_FRAMES) {
        step++;
    }
    /* Valgrind's realloc of NULL calls its malloc, and so has two frames. */
    if (step + 1 != end && is_named(step, names) && is_named(step + 1, names)) {
        step++;
    }
    return fits_entry(step, names) && fits_stack(step + 1, (size_t)(end - step - 1), stack);
}

static bool fits_noticing_call(const struct stack_rule *rule, const struct stacks *stacks)
{
    const char *operation = stacks->facts.operation;
    const char *const itself[] = {operation, NULL};
    const struct stack *stack = &stacks->of[SECTION_NOTICED];
    if (stacks->facts.hit_guard) {
        return fits_stack(rule->steps, rule->count, stack);
    }
    if (starts_with(operation, "delete")) {
        return fits_entered_stack(rule, deleters, stack);
    }
    return fits_entered_stack(rule, find_name(copiers, operation) >= 0 ? copiers : itself, stack);
}

/* A stack that is named with no steps after it must be unknown. */
static bool fits_each_stack(const struct stack_rule *rule, const struct stacks *stacks)
{
    const struct step *end = rule->steps + rule->count;
    for (const struct step *step = rule->steps; step != end;) {
        const struct stack *stack = &stacks->of[step->number];
        const struct step *first = ++step;
        while (step != end && step->type != STEP_STACK) {
            step++;
        }
        if (step == first ? stack->count != 0 : !fits_stack(first, (size_t)(step - first), stack)) {
            return false;
        }
    }
    return true;
}

/* Damage that was noticed late has no stack of the access, which is what Memcheck's rules describe.
 */
static bool is_target(enum rule_target target, const struct facts *facts)
{
    return (target == TARGET_FREE && find_name(bad_frees, facts->kind) >= 0) ||
           (target == TARGET_ACCESS && find_name(bad_accesses, facts->kind) >= 0 &&
            !facts->is_late) ||
           (target == TARGET_OVERLAP && strcmp(facts->kind, "overlapping copy") == 0);
}

bool stack_rule_matches(const struct stack_rule *rule, const struct stacks *stacks)
{
    const struct facts *facts = &stacks->facts;
    if (rule->target == TARGET_OWN_KIND) {
        return strcasecmp(rule->kind, facts->kind_id) == 0 && fits_each_stack(rule, stacks);
    }
    if (rule->target == TARGET_LEAK) {
        return facts->is_leak &&
               fits_entered_stack(rule, allocators, &stacks->of[SECTION_ALLOCATED]);
    }
    return is_target(rule->target, facts) && fits_noticing_call(rule, stacks);
}
