/* Writes a finding as a C program, which makes the same calls and the one check that failed. */
#include "fuzz/report.h"

#define TEXT(number)    #number
#define TEXT_OF(number) TEXT(number)

/* clang-format off */
static const char fill_source[] =
    "/* Only the ends of a large block are written. */\n"
    "static size_t next_offset(size_t i, size_t size)\n"
    "{\n"
    "    const size_t end = " TEXT_OF(END_BYTES) ";\n"
    "    return i + 1 == end && size > 2 * end ? size - end : i + 1;\n"
    "}\n\n"
    "static void fill_block(unsigned char *block, size_t size, int seed)\n"
    "{\n"
    "    for (size_t i = 0; block != NULL && i < size; i = next_offset(i, size))\n"
    "        block[i] = 1 + (seed + i) % " TEXT_OF(PATTERN_PERIOD) ";\n"
    "}\n\n";

static const char differs_source[] =
    "/* Whether the first `kept` bytes differ from what fill_block(block, size, seed) wrote. */\n"
    "static int block_differs(const unsigned char *block, size_t kept, size_t size, int seed)\n"
    "{\n"
    "    for (size_t i = 0; block != NULL && i < kept; i = next_offset(i, size))\n"
    "        if (block[i] != 1 + (seed + i) % " TEXT_OF(PATTERN_PERIOD) ")\n"
    "            return 1;\n"
    "    return 0;\n"
    "}\n\n";

static const char sanitizer_source[] =
    "/* To see it, compile with -fsanitize=address. */\n"
    "const char *__asan_default_options(void)\n"
    "{\n"
    "    return \"allocator_may_return_null=1:detect_leaks=0\";\n"
    "}\n\n";

static const char end_source[] =
    "    fprintf(stderr, wrong ? \"The bug shows.\\n\" : \"The bug does not show.\\n\");\n"
    "    return wrong;\n"
    "}\n";
/* clang-format on */

static size_t bytes_of(const struct trial *trial, unsigned step)
{
    return step_bytes(&trial->sequence.steps[step]);
}

static bool is_crash(const struct outcome *outcome)
{
    return outcome->verdict >= VERDICT_EXITED;
}

static bool compares_contents(const struct outcome *outcome)
{
    return outcome->verdict == VERDICT_NOT_KEPT || outcome->verdict == VERDICT_DAMAGED ||
           (is_crash(outcome) && outcome->phase == PHASE_OTHER_BLOCK);
}

/* The model fills a block once it has found nothing wrong with it. */
static bool is_filled(const struct trial *trial, unsigned step)
{
    const struct outcome *outcome = &trial->outcome;
    return outcome->results[step] == RESULT_BLOCK && bytes_of(trial, step) != 0 &&
           (step != outcome->step || outcome->phase != PHASE_NEW_BLOCK || is_crash(outcome));
}

static bool fills_any(const struct trial *trial)
{
    bool any = false;
    for (unsigned step = 0; step <= trial->outcome.step; step++) {
        any |= is_filled(trial, step);
    }
    return any;
}

static void print_step(FILE *out, const picket_fuzz_allocator *allocator, const struct trial *trial,
                       unsigned step)
{
    const struct outcome *outcome = &trial->outcome;
    const bool is_last = step == outcome->step && is_finding(outcome);
    fputs("    ", out);
    if (outcome->results[step] == RESULT_BLOCK) {
        fprintf(out, "%sp%u = ", pk_origin_of(trial, step) == step ? "unsigned char *" : "",
                pk_variable_of(trial, step));
    } else if (is_last && outcome->verdict == VERDICT_NOT_MERGED) {
        fputs("void *largest = ", out);
    }
    pk_print_call(out, allocator, trial, step);
    const bool failed = outcome->results[step] == RESULT_NULL && !is_last &&
                        step_allocates(&trial->sequence.steps[step]);
    fputs(failed ? "; /* returns NULL */\n" : ";\n", out);
}

void pk_print_steps(FILE *out, const picket_fuzz_allocator *allocator, const struct trial *trial,
                    unsigned end, bool fills)
{
    for (unsigned step = 0; step < end; step++) {
        if (trial->outcome.results[step] != RESULT_SKIPPED) {
            print_step(out, allocator, trial, step);
        }
        if (fills && is_filled(trial, step)) {
            fprintf(out, "    fill_block(p%u, %zu, %u);\n", pk_variable_of(trial, step),
                    bytes_of(trial, step), seed_of(step));
        }
    }
}

/* `origin` is the step that filled the block. */
static void print_differs(FILE *out, const struct trial *trial, unsigned origin, size_t limit)
{
    const size_t size = bytes_of(trial, origin);
    fprintf(out, "block_differs(p%u, %zu, %zu, %u)", pk_variable_of(trial, origin),
            size < limit ? size : limit, size, seed_of(origin));
}

static void print_overlap(FILE *out, const struct trial *trial)
{
    const unsigned steps[] = {trial->outcome.step, trial->outcome.other};
    fprintf(out, "p%u != NULL", pk_variable_of(trial, steps[0]));
    for (unsigned i = 0; i < 2; i++) {
        fprintf(out, " && (uintptr_t)p%u < (uintptr_t)p%u + %zu", pk_variable_of(trial, steps[i]),
                pk_variable_of(trial, steps[1 - i]), bytes_of(trial, steps[1 - i]));
    }
}

/* A C expression that is true if the bug shows. */
static void print_check(FILE *out, size_t alignment, const struct trial *trial)
{
    const struct outcome *outcome = &trial->outcome;
    const unsigned variable = pk_variable_of(trial, outcome->step);
    if (outcome->verdict == VERDICT_IMPOSSIBLE) {
        fprintf(out, "p%u != NULL", variable);
    } else if (outcome->verdict == VERDICT_MISALIGNED) {
        fprintf(out, "(uintptr_t)p%u %% %zu != 0", variable, alignment);
    } else if (outcome->verdict == VERDICT_OVERLAP) {
        print_overlap(out, trial);
    } else if (outcome->verdict == VERDICT_NOT_ZERO) {
        fprintf(out, "p%u != NULL && p%u[%zu] != 0", variable, variable, outcome->number);
    } else if (outcome->verdict == VERDICT_NOT_MERGED) {
        fputs("largest == NULL", out);
    } else if (outcome->verdict == VERDICT_NOT_KEPT) {
        print_differs(out, trial, pk_origin_of(trial, outcome->step),
                      bytes_of(trial, outcome->step));
    } else if (compares_contents(outcome)) {
        print_differs(out, trial, outcome->other, SIZE_MAX);
    } else {
        fputs("0 /* to get here is enough */", out);
    }
}

static void print_declarations(FILE *out, const picket_fuzz_allocator *allocator)
{
    if (allocator->declarations != NULL) {
        fprintf(out, "%s\n", allocator->declarations);
        return;
    }
    fprintf(out, "void *%s(size_t size);\n", allocator->malloc_name);
    fprintf(out, "void %s(void *block);\n", allocator->free_name);
    if (allocator->calloc != NULL) {
        fprintf(out, "void *%s(size_t count, size_t size);\n", allocator->calloc_name);
    }
    if (allocator->realloc != NULL) {
        fprintf(out, "void *%s(void *block, size_t size);\n", allocator->realloc_name);
    }
    if (allocator->init != NULL) {
        fprintf(out, "void %s(void);\n", allocator->init_name);
    }
    fputc('\n', out);
}

static void print_main(FILE *out, const picket_fuzz_allocator *allocator, const struct trial *trial)
{
    fputs("#undef main /* -Dmain=own_main moves the allocator's out of the way */\n"
          "int main(void)\n{\n    setvbuf(stdout, NULL, _IONBF, 0);\n",
          out);
    if (trial->outcome.verdict == VERDICT_HANG) {
        fprintf(out, "    alarm(%d);\n", HANG_MILLISECONDS / 1000);
    }
    if (allocator->init != NULL) {
        fprintf(out, "    %s();\n", allocator->init_name);
    }
    fputc('\n', out);
    pk_print_steps(out, allocator, trial, trial->outcome.step + 1, true);
    fputs("\n    const int wrong = ", out);
    print_check(out, allocator->alignment, trial);
    fprintf(out, ";\n%s", end_source);
}

void pk_print_program(FILE *out, const picket_fuzz_allocator *allocator, const struct trial *trial)
{
    fputs("/* ", out);
    pk_print_sentence(out, allocator, trial);
    fputs(" */\n#include <stdint.h>\n#include <stdio.h>\n", out);
    fputs(trial->outcome.verdict == VERDICT_HANG ? "#include <unistd.h>\n\n" : "\n", out);
    print_declarations(out, allocator);
    fputs(trial->outcome.verdict == VERDICT_SANITIZER ? sanitizer_source : "", out);
    fputs(fills_any(trial) ? fill_source : "", out);
    fputs(compares_contents(&trial->outcome) ? differs_source : "", out);
    print_main(out, allocator, trial);
}
