/* The thresholds for purging. */
#include "malloc/arena/purge.h"

#include "malloc/base/read_only.h"
#include "platform/linux/system.h"

/* A program may never call again after a mass free, so a surplus above this is purged at once. */
#define SURPLUS_ALWAYS_KEPT (32 * MIB)
#define SURPLUS_PER_USED    3

/* Poison makes pages resident that the program never touched, so those go back sooner. */
#define UNTOUCHED_MAX (8 * MIB)

/* A smaller drop is not worth a pass over the holes. */
#define DROP_MIN (256 * KIB)

size_t purge_all(struct purge_state *state, const struct pool *pools)
{
    size_t purged = 0;
    for (const struct pool *pool = pools; pool != NULL; pool = pool->next) {
        purged += host_purge(pool->heap, system_discard);
    }
    state->peak = state->occupied;
    state->low_since = 0;
    ATOMIC_STORE(&state->untouched, 0, RELAXED);
    return purged;
}

/* It goes by what was freed since the last purge, since older holes may have no whole page. */
static bool surplus_cannot_wait(const struct purge_state *state)
{
    const size_t drop = state->peak - state->occupied;
    if (drop >= UNTOUCHED_MAX && ATOMIC_LOAD(&state->untouched, RELAXED) >= UNTOUCHED_MAX) {
        return true;
    }
    if (process_options()->release_delay == 0) {
        return drop >= DROP_MIN && drop >= state->occupied / 2;
    }
    return drop > SURPLUS_ALWAYS_KEPT + SURPLUS_PER_USED * (uint64_t)state->occupied;
}

void purge_review(struct purge_state *state, const struct pool *pools, size_t occupied)
{
    const bool fell = occupied < state->occupied;
    state->occupied = occupied;
    state->peak = larger(state->peak, occupied);
    if (fell && UNLIKELY(surplus_cannot_wait(state))) {
        (void)purge_all(state, pools);
    } else if (occupied >= state->peak - state->peak / 8) {
        state->low_since = 0;
    } else if (fell && state->low_since == 0) {
        state->low_since = system_milliseconds();
    }
}

void purge_if_due(struct purge_state *state, const struct pool *pools, uint64_t now)
{
    if (state->low_since != 0 && now >= state->low_since + process_options()->release_delay &&
        state->peak - state->occupied >= DROP_MIN) {
        (void)purge_all(state, pools);
    }
}
