/* Any bytes as a trace: either a message, or steps that make sense and that a heap can replay. */
#include "cli/replay/trace.h"
#include "../harness.h"
#include "cli/policy.h"
#include "cli/replay/simulation.h"
#include "feed.h"

#define LIVE_MAX 64
#define GRANULES 4096

static bool makes_sense(const struct step *step, bool *live)
{
    if (step->slot >= LIVE_MAX || live[step->slot] != (step->kind != STEP_ALLOCATE)) {
        return false;
    }
    live[step->slot] = step->kind != STEP_FREE;
    return step->size <= TRACE_SIZE_MAX &&
           UINT64_C(1) << step->alignment_bits <= TRACE_ALIGNMENT_MAX;
}

static bool replay(struct trace *trace, picket_policy policy)
{
    const struct heap_shape shape = {layout_of(TARGET_HOST, PICKET_GRANULE), policy, GRANULES};
    struct simulation *simulation = simulation_new(&shape);
    const struct outcome *outcome = simulation_outcome(simulation);
    bool live[LIVE_MAX] = {false};
    bool sensible = true;
    trace->live_limit = LIVE_MAX;
    for (struct step step; sensible && trace_next(trace, &step);) {
        sensible = makes_sense(&step, live);
        (void)simulation_apply(simulation, &step);
        sensible = sensible && outcome->occupied <= outcome->reach && outcome->reach <= GRANULES;
    }
    simulation_free(simulation);
    return sensible;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct lines lines;
    struct trace trace;
    bool sensible = true;
    feed_begin(&lines, data, size);
    bool accepted = trace_open(&trace, &lines);
    if (accepted) {
        sensible = replay(&trace, (picket_policy)(size % POLICY_COUNT));
        accepted = !trace.failed;
        trace_close(&trace);
    }
    const bool complained = feed_end(&lines);
    REQUIRE(sensible);
    REQUIRE(accepted || complained);
    return 0;
}
