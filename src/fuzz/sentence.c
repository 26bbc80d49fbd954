/* Says what is wrong, in terms of the program's calls and variables. */
#include "fuzz/report.h"

#include <string.h>

unsigned pk_variable_of(const struct trial *trial, unsigned step)
{
    unsigned numbers[SLOTS] = {0};
    unsigned count = 0;
    for (unsigned i = 0; i <= step; i++) {
        unsigned *number = &numbers[trial->sequence.steps[i].slot];
        if (trial->outcome.results[i] == RESULT_BLOCK && pk_origin_of(trial, i) == i) {
            *number = ++count;
        }
    }
    return numbers[trial->sequence.steps[step].slot];
}

unsigned pk_origin_of(const struct trial *trial, unsigned step)
{
    for (unsigned i = step; i-- > 0;) {
        const struct step *earlier = &trial->sequence.steps[i];
        const enum result result = trial->outcome.results[i];
        if (earlier->slot != trial->sequence.steps[step].slot || result == RESULT_SKIPPED) {
            continue;
        }
        if (result == RESULT_BLOCK) {
            return i;
        }
        if (earlier->kind == STEP_FREE || (earlier->kind == STEP_REALLOC && earlier->size == 0)) {
            break;
        }
    }
    return step;
}

void pk_print_size(FILE *out, size_t size)
{
    if (size == SIZE_MAX) {
        fputs("SIZE_MAX", out);
    } else if (size > SIZE_MAX - 65536) {
        fprintf(out, "SIZE_MAX - %zu", SIZE_MAX - size);
    } else {
        fprintf(out, size > INT32_MAX ? "%#zx" : "%zu", size);
    }
}

static void print_argument(FILE *out, const struct trial *trial, unsigned step)
{
    if (trial->sequence.steps[step].kind == STEP_FREE_NULL || pk_origin_of(trial, step) == step) {
        fputs("NULL", out);
    } else {
        fprintf(out, "p%u", pk_variable_of(trial, step));
    }
}

void pk_print_call(FILE *out, const picket_fuzz_allocator *allocator, const struct trial *trial,
                   unsigned step)
{
    const struct step *call = &trial->sequence.steps[step];
    if (!step_allocates(call)) {
        fprintf(out, "%s(", allocator->free_name);
        print_argument(out, trial, step);
        fputc(')', out);
        return;
    }
    if (call->kind == STEP_CALLOC) {
        fprintf(out, "%s(", allocator->calloc_name);
        pk_print_size(out, call->count);
        fputs(", ", out);
    } else if (call->kind == STEP_REALLOC) {
        fprintf(out, "%s(", allocator->realloc_name);
        print_argument(out, trial, step);
        fputs(", ", out);
    } else {
        fprintf(out, "%s(", allocator->malloc_name);
    }
    pk_print_size(out, call->size);
    fputc(')', out);
}

static void print_other(FILE *out, const struct trial *trial)
{
    const unsigned other = trial->outcome.other;
    fprintf(out, "the live %zu-byte block p%u", step_bytes(&trial->sequence.steps[other]),
            pk_variable_of(trial, other));
}

static void print_ending(FILE *out, const struct outcome *outcome)
{
    if (outcome->verdict == VERDICT_HANG) {
        fputs("does not return", out);
    } else if (outcome->verdict == VERDICT_EXITED) {
        fputs("calls exit", out);
    } else if (outcome->verdict == VERDICT_SANITIZER) {
        fputs("makes a bad access, which the sanitizer stops", out);
    } else if (outcome->number == SIGABRT) {
        fputs("aborts, as by a failed assertion", out);
    } else {
        fprintf(out, "crashes (%s)", strsignal((int)outcome->number));
    }
}

/* Where the model itself crashed, the block is to blame. */
static void print_crash(FILE *out, const struct trial *trial)
{
    if (trial->outcome.phase == PHASE_NEW_BLOCK) {
        fputs("returns a block that is not all inside the allocator's memory", out);
    } else if (trial->outcome.phase == PHASE_OTHER_BLOCK) {
        fputs("takes away the memory of ", out);
        print_other(out, trial);
    } else {
        print_ending(out, &trial->outcome);
    }
}

static void print_predicate(FILE *out, size_t alignment, const struct trial *trial)
{
    const struct outcome *outcome = &trial->outcome;
    const struct step *step = &trial->sequence.steps[outcome->step];
    const bool failed = step_allocates(step) && outcome->results[outcome->step] == RESULT_NULL;
    switch (outcome->verdict) {
    case VERDICT_IMPOSSIBLE:
        fprintf(out, "returns a block, though none can be that large: %s",
                step_wraps(step) ? "the product wraps"
                                 : "the size wraps or is cut short, or a failure goes unchecked");
        break;
    case VERDICT_MISALIGNED:
        fprintf(out, "returns an address that is not aligned: it is %zu past a multiple of %zu",
                outcome->number, alignment);
        break;
    case VERDICT_OVERLAP:
        fputs("returns a block that overlaps ", out);
        print_other(out, trial);
        break;
    case VERDICT_NOT_ZERO:
        fprintf(out, "returns a block whose byte %zu is not zero", outcome->number);
        break;
    case VERDICT_NOT_KEPT:
        fprintf(out, "does not keep the block's contents: byte %zu differs", outcome->number);
        break;
    case VERDICT_DAMAGED:
        fprintf(out, "%schanges byte %zu of ", failed ? "returns NULL, and " : "", outcome->number);
        print_other(out, trial);
        break;
    case VERDICT_NOT_MERGED:
        fputs("succeeds on a new heap, but not once every block has been freed again: free memory "
              "is not merged, or is lost",
              out);
        break;
    default:
        print_crash(out, trial);
    }
}

void pk_print_sentence(FILE *out, const picket_fuzz_allocator *allocator, const struct trial *trial)
{
    if (trial->outcome.phase == PHASE_INIT) {
        fprintf(out, "%s ", allocator->init_name);
    } else {
        pk_print_call(out, allocator, trial, trial->outcome.step);
        fputc(' ', out);
    }
    print_predicate(out, allocator->alignment, trial);
    fputc('.', out);
}
