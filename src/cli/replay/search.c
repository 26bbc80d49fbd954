/* Searching for the smallest and the safe heap. */
#include "cli/replay/search.h"

/* What a proof may cost, before bisection takes over. */
#define PROOF_PASSES_MAX 4096
#define PROOF_STEPS_MAX  UINT64_C(200000000)

struct search {
    struct spool *spool;
    struct heap_shape shape;
    uint32_t floor; /* nothing smaller can complete */
};

static uint32_t larger(uint32_t one, uint32_t other)
{
    return one > other ? one : other;
}

static bool until_failure(const struct change *change, void *context)
{
    (void)context;
    return !change->failed;
}

/* The blocks that were live together before any failure have to fit in every heap. */
static struct outcome attempt(struct search *search, uint32_t granules)
{
    search->shape.granules = granules;
    const struct outcome outcome = spool_replay(search->spool, &search->shape, until_failure, NULL);
    search->floor = larger(search->floor, outcome.peak_occupied);
    return outcome;
}

/* `enough` completes. */
static uint32_t bisect(struct search *search, uint32_t enough)
{
    for (uint32_t low = search->floor; low < enough;) {
        const uint32_t middle = low + (enough - low) / 2;
        if (attempt(search, middle).failures == 0) {
            enough = middle;
        } else {
            low = larger(middle + 1, search->floor);
        }
    }
    return enough;
}

static struct smallest double_then_bisect(struct search *search, uint32_t ceiling)
{
    uint32_t granules = search->floor;
    while (attempt(search, granules).failures != 0) {
        if (granules == ceiling) {
            return (struct smallest){0};
        }
        granules = granules < ceiling / 2 ? 2 * granules : ceiling;
    }
    granules = bisect(search, granules);
    return (struct smallest){granules, granules == search->floor, 0};
}

/* First fit takes the top of the heap last, so a smaller heap repeats a larger one's run until a
 * step reaches past its end. If that step allocates, it fails; only a resize has another way to
 * go. One pass therefore settles every size down to the last resize that raised the reach, and
 * the next pass starts just below that. */
static struct smallest descend(struct search *search, struct outcome outcome)
{
    struct smallest found = {0};
    for (uint64_t passes = 1;; passes++) {
        if (outcome.failures == 0) {
            found.granules = larger(outcome.reach, search->floor);
        }
        found.proven = outcome.resize_reach <= search->floor;
        if (found.proven || passes == PROOF_PASSES_MAX ||
            passes * search->spool->steps > PROOF_STEPS_MAX) {
            return found;
        }
        outcome = attempt(search, outcome.resize_reach - 1);
    }
}

struct smallest search_smallest(struct spool *spool, const struct heap_shape *largest)
{
    struct search search = {spool, *largest,
                            layout_granules(&largest->layout, PICKET_HEAP_MIN_SIZE)};
    /* Whatever the policy, a run of first fit is the cheapest way to learn the floor. */
    search.shape.policy = PICKET_FIRST_FIT;
    const struct outcome outcome = attempt(&search, largest->granules);
    if (largest->policy != PICKET_FIRST_FIT || outcome.over_aligned) {
        search.shape.policy = largest->policy;
        return double_then_bisect(&search, largest->granules);
    }
    struct smallest found = descend(&search, outcome);
    if (!found.proven && found.granules != 0) {
        found.granules = bisect(&search, found.granules);
    }
    /* Unless the heap's end came into it, larger heaps have the same run. */
    if (outcome.failures == 0 && !outcome.cramped) {
        found.safe = larger(outcome.reach, search.floor);
    }
    return found;
}
