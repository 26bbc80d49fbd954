/* The public functions. */
#include <picket/fuzz.h>

#include "fuzz/report.h"
#include "fuzz/shrink.h"
#include "fuzz/survey.h"

#include <errno.h>
#include <string.h>

#define DEFAULT_ALIGNMENT 8

static const picket_fuzz_allocator *surveyed;
static struct subject current;

static picket_fuzz_result refuse(const char *what, const char *why)
{
    fprintf(stderr, "picket: %s %s\n", what, why);
    return PICKET_FUZZ_UNUSABLE;
}

static const char *or_else(const char *name, const char *otherwise)
{
    return name != NULL ? name : otherwise;
}

static picket_fuzz_allocator with_defaults(picket_fuzz_allocator allocator)
{
    allocator.alignment = allocator.alignment != 0 ? allocator.alignment : DEFAULT_ALIGNMENT;
    allocator.max_size = allocator.max_size != 0 ? allocator.max_size : SIZE_MAX;
    allocator.malloc_name = or_else(allocator.malloc_name, "my_malloc");
    allocator.free_name = or_else(allocator.free_name, "my_free");
    allocator.calloc_name = or_else(allocator.calloc_name, "my_calloc");
    allocator.realloc_name = or_else(allocator.realloc_name, "my_realloc");
    allocator.init_name = or_else(allocator.init_name, "my_init");
    return allocator;
}

static bool save_program(const picket_fuzz_allocator *allocator, const struct trial *trial)
{
    FILE *file = fopen(allocator->program_path, "w");
    if (file != NULL) {
        pk_print_program(file, allocator, trial);
    }
    if (file == NULL || fclose(file) != 0) {
        fprintf(stderr, "picket: cannot write %s: %s\n", allocator->program_path, strerror(errno));
        return false;
    }
    fprintf(stderr, "picket: the program %s shows it\n", allocator->program_path);
    return true;
}

static picket_fuzz_result conclude(struct trial *trial)
{
    const picket_fuzz_allocator *allocator = &current.allocator;
    if (trial->outcome.verdict == VERDICT_NOT_RUN) {
        return refuse("cannot start a process:", strerror((int)trial->outcome.number));
    }
    if (!is_finding(&trial->outcome)) {
        return PICKET_FUZZ_PASSED;
    }
    pk_shrink(&current, trial);
    fputs("picket: finding: ", stderr);
    pk_print_sentence(stderr, allocator, trial);
    fputc('\n', stderr);
    if (allocator->program_path == NULL || !save_program(allocator, trial)) {
        pk_print_program(stderr, allocator, trial);
    }
    return PICKET_FUZZ_FINDING;
}

static picket_fuzz_result start(const picket_fuzz_allocator *allocator)
{
    surveyed = NULL;
    if (allocator == NULL || allocator->malloc == NULL || allocator->free == NULL) {
        return refuse("the allocator", "needs a malloc and a free");
    }
    if ((allocator->alignment & (allocator->alignment - 1)) != 0) {
        return refuse("the alignment", "must be a power of two");
    }
    current = (struct subject){.allocator = with_defaults(*allocator)};
    struct trial trial = {0};
    if (!pk_survey(&current, &trial)) {
        return conclude(&trial);
    }
    if (current.largest == 0) {
        return refuse(current.allocator.malloc_name,
                      "serves no request of any size; does it need an init function?");
    }
    surveyed = allocator;
    return PICKET_FUZZ_PASSED;
}

picket_fuzz_result picket_fuzz_input(const picket_fuzz_allocator *allocator, const uint8_t *data,
                                     size_t size)
{
    if (allocator == NULL || allocator != surveyed) {
        const picket_fuzz_result result = start(allocator);
        if (result != PICKET_FUZZ_PASSED) {
            return result;
        }
    }
    struct trial trial = {0};
    pk_sequence_decode(&trial.sequence, &current, data, size);
    pk_child_run(&current, &trial, HANG_MILLISECONDS);
    if (current.allocator.transcript != NULL) {
        pk_print_steps(current.allocator.transcript, &current.allocator, &trial,
                       trial.sequence.length, false);
    }
    return conclude(&trial);
}

picket_fuzz_result picket_fuzz_random(const picket_fuzz_allocator *allocator, unsigned seed,
                                      unsigned count)
{
    uint64_t state = seed;
    uint8_t input[MAX_INPUT_STEPS * STEP_BYTES];
    picket_fuzz_result result = start(allocator);
    for (unsigned done = 0; done < count && result == PICKET_FUZZ_PASSED; done++) {
        pk_random_bytes(&state, input, sizeof input);
        result = picket_fuzz_input(allocator, input, (sizeof input >> (done % 6)) - done % 7);
    }
    return result;
}
