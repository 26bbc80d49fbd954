/* Faults are found under locks, and cannot be reported there. So each call collects what it finds,
 * with the memory as it looked, and reports it once it holds nothing. */
#pragma once

#include "debug/report/report.h"
#include "malloc/base/request.h"

/* Any more in one call are only counted. */
#define FINDINGS_KEPT 4

struct findings {
    const struct request *request;
    struct findings *outer; /* those of the call that this one interrupted */
    size_t count;
    struct finding kept[FINDINGS_KEPT + 1]; /* the last is scratch for the rest */
};

extern _Thread_local struct findings *current_findings;

/* How many there have been in this process. */
size_t findings_total(void);

/* Ends the process after a report. The second tells that SIGABRT from one of the program's. */
_Noreturn void findings_abort(void);
bool findings_are_aborting(void);

/* A bad write has been reported and is let through, so the damage that it leaves on that side of
 * its block is no news. The second is true once for such damage. */
void findings_expect_damage(const picket_fault *write);
bool findings_damage_was_expected(const picket_fault *damage);

HOT void findings_begin(struct findings *findings, const struct request *request)
{
    findings->request = request;
    findings->outer = current_findings;
    findings->count = 0;
    current_findings = findings;
}

HOT void findings_end(const struct findings *findings)
{
    current_findings = findings->outer;
}

/* Adds a fault to the current call, as noticed by it. The caller may fill in more. */
COLD struct finding *findings_add(const picket_fault *fault);

/* Likewise for a fault in a pool, with an excerpt of any damage. */
COLD void findings_add_from(const picket_heap *heap, const picket_fault *fault);

/* Copies the memory around the fault's offset, as far as it lies from `low` to `high`. */
void finding_take_excerpt(struct finding *finding, const uint8_t *low, const uint8_t *high);

/* Marks the excerpt's bytes from `low` to `high` that differ from a repeated pattern. */
void finding_mark_changes(struct finding *finding, const uint8_t *low, const uint8_t *high,
                          uint32_t pattern);
