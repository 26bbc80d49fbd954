#include "malloc/job.h"

#include "malloc/audit.h"
#include "malloc/lifecycle.h"
#include "malloc/site.h"
#include "malloc/threads.h"
#include "malloc/upkeep.h"
#include "malloc/verdict.h"

void job_begin(struct job *job, const struct request *request)
{
    lifecycle_ensure_started();
    job->request = request;
    job->cache = thread_enter(request->pointer == NULL);
    findings_begin(&job->findings, request);
    const bool leaves_a_mark = job->cache != NULL && request->operation != PICKET_OP_USABLE_SIZE;
    job->site = leaves_a_mark ? site_of(request) : 0;
}

static bool verification_is_due(void)
{
    static atomic_size_t calls;
    return process_options.verify_every != 0 &&
           (atomic_fetch_add(&calls, 1) + 1) % process_options.verify_every == 0;
}

void job_end(struct job *job)
{
    if (LIKELY(job->cache != NULL)) {
        upkeep_if_due(job->cache);
        thread_leave(job->cache);
    }
    verdict_end(&job->findings);
    if (UNLIKELY(verification_is_due())) {
        audit_and_report(PICKET_OP_VERIFY, job->request->caller);
    }
}
