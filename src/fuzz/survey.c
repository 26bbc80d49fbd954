/* Each question is a short sequence on a new heap. */
#include "fuzz/survey.h"

#define COUNT(array) (sizeof(array) / sizeof(array)[0])

struct survey {
    struct subject *subject;
    struct trial *trial;
    bool failed; /* after which no more is run, so that the trial stays */
};

/* Returns true if the allocator stopped the program on purpose. */
static bool stops(struct survey *survey, const struct step *steps, size_t count)
{
    if (survey->failed) {
        return false;
    }
    struct trial *trial = survey->trial;
    trial->sequence.length = 0;
    for (size_t i = 0; i < count; i++) {
        if (pk_step_is_allowed(&survey->subject->allocator, &steps[i])) {
            sequence_add(&trial->sequence, steps[i]);
        }
    }
    pk_child_run(survey->subject, trial, HANG_MILLISECONDS);
    const enum verdict verdict = trial->outcome.verdict;
    const bool stopped = verdict == VERDICT_REFUSED || was_stopped(&trial->outcome);
    survey->failed = !stopped && verdict != VERDICT_PASSED;
    return stopped;
}

static bool serves(struct survey *survey, size_t size)
{
    return size <= survey->subject->allocator.max_size &&
           !stops(survey, &(struct step){STEP_MALLOC, 0, 1, size}, 1) && !survey->failed &&
           survey->trial->outcome.results[0] == RESULT_BLOCK;
}

static size_t find_largest(struct survey *survey)
{
    size_t served = 1;
    while (!serves(survey, served)) {
        if (served == UNLIMITED_SIZE) {
            return 0;
        }
        served *= 2;
    }
    while (served < UNLIMITED_SIZE && serves(survey, 2 * served)) {
        served *= 2;
    }
    for (size_t more = served / 2; more != 0 && served < UNLIMITED_SIZE; more /= 2) {
        served += serves(survey, served + more) ? more : 0;
    }
    return served;
}

/* With a few large blocks, which use up its bytes, and many small ones, which may fill a table. */
static bool stops_when_filled(struct survey *survey)
{
    const size_t largest = survey->subject->largest;
    struct step steps[SLOTS];
    for (size_t size = largest < UNLIMITED_SIZE ? largest : 1; size != 0; size /= 16) {
        for (unsigned slot = 0; slot < SLOTS; slot++) {
            steps[slot] = (struct step){STEP_MALLOC, slot, 1, size};
        }
        if (stops(survey, steps, size == largest ? 8 : SLOTS)) {
            return true;
        }
    }
    return false;
}

static bool stops_at_zero(struct survey *survey)
{
    static const struct step steps[] = {{STEP_MALLOC, 0, 1, 0},
                                        {STEP_CALLOC, 1, 0, 1},
                                        {STEP_CALLOC, 2, 1, 0},
                                        {STEP_MALLOC, 3, 1, 1},
                                        {STEP_REALLOC, 3, 1, 0}};
    return stops(survey, steps, COUNT(steps));
}

static bool stops_at_null(struct survey *survey)
{
    static const struct step steps[] = {{STEP_REALLOC, 0, 1, 1}, {STEP_FREE_NULL, 0, 1, 0}};
    return stops(survey, steps, COUNT(steps));
}

static void note(const char *text)
{
    fprintf(stderr, "picket: note: %s\n", text);
}

bool pk_survey(struct subject *subject, struct trial *trial)
{
    struct survey survey = {subject, trial, false};
    picket_fuzz_allocator *allocator = &subject->allocator;
    subject->largest = find_largest(&survey);
    if (survey.failed || subject->largest == 0) {
        return !survey.failed;
    }
    if (stops_at_zero(&survey)) {
        allocator->no_zero = true;
        note("it exits or aborts at a size of 0, so it is given none");
    }
    if (stops_at_null(&survey)) {
        allocator->no_null = true;
        note("it exits or aborts when given NULL, so it is given none");
    }
    if (stops_when_filled(&survey)) {
        subject->stops_when_full = true;
        note("it exits or aborts when full, so that counts as NULL in any call that allocates");
    }
    if (subject->largest == UNLIMITED_SIZE && !allocator->no_merging) {
        allocator->no_merging = true;
        note("it serves 256 MiB at once, so it has no largest request, and merging is not checked");
    }
    return !survey.failed;
}
