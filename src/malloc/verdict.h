/* Reporting what a call found, and deciding whether the process lives. */
#ifndef PICKET_MALLOC_VERDICT_H
#define PICKET_MALLOC_VERDICT_H

#include "malloc/findings.h"

/* Reports each finding; false if all were suppressed. The caller holds no latch and no lock. */
COLD bool verdict_report(struct findings *findings);

/* Likewise, then aborts unless the user asked to go on. */
COLD void verdict_pass(struct findings *findings);

/* Ends what findings_begin began. */
HOT void verdict_end(struct findings *findings)
{
    current_findings = findings->outer;
    if (UNLIKELY(findings->count != 0)) {
        verdict_pass(findings);
    }
}

#endif
