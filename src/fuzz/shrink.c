/* Tries one change after another, and keeps each that is still a finding. Every change makes the
 * sequence shorter, a call plainer or a size smaller, so it comes to an end. */
#include "fuzz/shrink.h"

/* Each hang costs this much. The result is tried again with the full limit. */
#define BRIEF_HANG_MILLISECONDS 20

#define TRIALS_FOR_REDUCING  3000
#define TRIALS_FOR_SEARCH    400
#define SHORT_ENOUGH         3
#define MAX_LENGTH_FOR_PAIRS 16

struct shrinker {
    const struct subject *subject;
    struct trial best;
    bool began_as_hang;
    unsigned trials_left, changes;
};

/* Drops the steps that were skipped or never reached. */
static void drop_idle_steps(struct sequence *sequence, const struct outcome *outcome)
{
    const unsigned length = sequence->length;
    sequence->length = 0;
    for (unsigned i = 0; i < length; i++) {
        if (outcome->results[i] != RESULT_SKIPPED) {
            sequence_add(sequence, sequence->steps[i]);
        }
    }
}

static bool try_sequence(struct shrinker *shrinker, const struct sequence *sequence)
{
    if (shrinker->trials_left == 0) {
        return false;
    }
    shrinker->trials_left--;
    struct trial trial = {.sequence = *sequence};
    pk_child_run(shrinker->subject, &trial, BRIEF_HANG_MILLISECONDS);
    if (trial.outcome.verdict == VERDICT_HANG) { /* or the machine stalled */
        pk_child_run(shrinker->subject, &trial, BRIEF_HANG_MILLISECONDS);
    }
    if (!is_finding(&trial.outcome) ||
        (trial.outcome.verdict == VERDICT_HANG && !shrinker->began_as_hang)) {
        return false;
    }
    drop_idle_steps(&trial.sequence, &trial.outcome);
    shrinker->best = trial;
    shrinker->changes++;
    return true;
}

/* Without `count` steps from `first`, and without the step `also`. */
static bool try_without(struct shrinker *shrinker, unsigned first, unsigned count, unsigned also)
{
    const struct sequence *best = &shrinker->best.sequence;
    struct sequence shorter = {0};
    for (unsigned i = 0; i < best->length; i++) {
        if ((i < first || i >= first + count) && i != also) {
            sequence_add(&shorter, best->steps[i]);
        }
    }
    return try_sequence(shrinker, &shorter);
}

static void remove_steps(struct shrinker *shrinker)
{
    const struct sequence *best = &shrinker->best.sequence;
    for (unsigned count = best->length / 2; count != 0; count /= 2) {
        for (unsigned first = 0; first < best->length;) {
            first += try_without(shrinker, first, count, first) ? 0 : count;
        }
    }
    for (unsigned first = 0; first < best->length && best->length <= MAX_LENGTH_FOR_PAIRS;
         first++) {
        for (unsigned second = first + 1; second < best->length; second++) {
            (void)try_without(shrinker, first, 1, second);
        }
    }
}

static void try_plain_malloc(struct shrinker *shrinker, unsigned index)
{
    struct sequence plainer = shrinker->best.sequence;
    struct step *step = &plainer.steps[index];
    if (step->kind == STEP_CALLOC || step->kind == STEP_REALLOC) {
        *step = (struct step){STEP_MALLOC, step->slot, 1, step_bytes(step)};
        if (pk_step_is_allowed(&shrinker->subject->allocator, step)) {
            (void)try_sequence(shrinker, &plainer);
        }
    }
}

static void try_plain_free(struct shrinker *shrinker, unsigned index)
{
    struct sequence plainer = shrinker->best.sequence;
    struct step *step = &plainer.steps[index];
    if (index < plainer.length && step->kind == STEP_REALLOC) {
        *step = (struct step){STEP_FREE, step->slot, 1, 0};
        (void)try_sequence(shrinker, &plainer);
    }
}

static bool may_change_size(const struct step *step)
{
    return step_allocates(step) && step->kind != STEP_LARGEST;
}

/* Gives `size` to each of the steps from `first` to `last` that asks for more. */
static bool try_size(struct shrinker *shrinker, unsigned first, unsigned last, size_t size)
{
    struct sequence smaller = shrinker->best.sequence;
    bool changed = false;
    for (unsigned i = first; i <= last && i < smaller.length; i++) {
        struct step *step = &smaller.steps[i];
        if (may_change_size(step) && step_bytes(step) > size) {
            *step = (struct step){step->kind, step->slot, 1, size};
            changed = true;
        }
    }
    return changed && try_sequence(shrinker, &smaller);
}

/* The first of a few round sizes that will do. One between them would say no more. */
static void reduce_sizes(struct shrinker *shrinker, unsigned first, unsigned last)
{
    static const size_t sizes[] = {1, 8, 16, 32, 64, 100, 1000, 10000};
    for (size_t i = 0; i < sizeof sizes / sizeof sizes[0]; i++) {
        if (try_size(shrinker, first, last, sizes[i])) {
            return;
        }
    }
}

static void simplify_steps(struct shrinker *shrinker)
{
    reduce_sizes(shrinker, 0, MAX_STEPS);
    for (unsigned i = 0; i < shrinker->best.sequence.length; i++) {
        try_plain_malloc(shrinker, i);
        try_plain_free(shrinker, i);
        reduce_sizes(shrinker, i, i);
    }
}

static void reduce(struct shrinker *shrinker)
{
    do {
        shrinker->changes = 0;
        remove_steps(shrinker);
        simplify_steps(shrinker);
    } while (shrinker->changes != 0);
}

/* A shorter sequence may need other sizes, which no removal leads to. */
static void search_shorter(struct shrinker *shrinker)
{
    struct trial shortest = shrinker->best;
    uint64_t state = 1;
    shrinker->trials_left = TRIALS_FOR_SEARCH;
    while (shrinker->trials_left != 0 && shortest.sequence.length > SHORT_ENOUGH) {
        uint8_t input[MAX_LENGTH_FOR_PAIRS * STEP_BYTES];
        const size_t size = (shortest.sequence.length - 1) * STEP_BYTES;
        struct sequence sequence;
        pk_random_bytes(&state, input, sizeof input);
        pk_sequence_decode(&sequence, shrinker->subject, input,
                           size < sizeof input ? size : sizeof input);
        if (try_sequence(shrinker, &sequence)) {
            remove_steps(shrinker);
        }
        if (shrinker->best.sequence.length < shortest.sequence.length) {
            shortest = shrinker->best;
        }
    }
    shrinker->best = shortest;
    shrinker->trials_left = TRIALS_FOR_SEARCH;
    reduce(shrinker);
}

void pk_shrink(const struct subject *subject, struct trial *trial)
{
    const bool hangs = trial->outcome.verdict == VERDICT_HANG;
    struct shrinker shrinker = {subject, *trial, hangs, TRIALS_FOR_REDUCING, 0};
    drop_idle_steps(&shrinker.best.sequence, &trial->outcome);
    reduce(&shrinker);
    if (!hangs) {
        search_shorter(&shrinker);
    }
    pk_child_run(subject, &shrinker.best, HANG_MILLISECONDS);
    if (is_finding(&shrinker.best.outcome)) {
        *trial = shrinker.best;
    }
}
