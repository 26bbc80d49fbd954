/* Reporting a call's findings, and aborting. The caller holds no lock and no busy flag. */
#pragma once

#include "malloc/base/findings.h"

/* Reports each finding; false if all were suppressed. */
COLD bool reporting_send(struct findings *findings);

/* Likewise, then aborts unless the user asked to go on. */
COLD void reporting_send_and_abort(struct findings *findings);

/* A sentence of warning if some blocks have exact bounds, or else NULL. */
const char *reporting_alignment_remark(void);

/* Calls findings_end, then reports any findings, and may abort. */
HOT void reporting_end(struct findings *findings)
{
    findings_end(findings);
    if (UNLIKELY(findings->count != 0)) {
        reporting_send_and_abort(findings);
    }
}
