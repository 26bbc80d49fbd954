/* Completing findings with their sites, and sending them. */
#include "malloc/inspect/reporting.h"

#include "malloc/base/site.h"
#include "malloc/thread/stop_world.h"
#include "platform/linux/process.h"

#include <stdlib.h>

/* Timeout for finding the free site. */
#define TIMEOUT_MS 200

static void note_if_same(struct freed_block freed, void *context)
{
    picket_fault *fault = context;
    if (freed.payload == fault->block) {
        fault->freed_by = freed.freed_by;
    }
}

static void find_who_freed(picket_fault *fault)
{
    if (fault->freed_by != 0 || fault->owner == 0 || !stop_world_begin(TIMEOUT_MS)) {
        return;
    }
    registry_visit_held(note_if_same, fault);
    stop_world_end();
}

static bool is_known(struct origin origin)
{
    return origin.stack != 0 || origin.return_address != 0;
}

/* A block that was carved for a bin has a new header, whose size is not that of the freed block. */
static void forget_carved_size(picket_fault *fault)
{
    const bool freed = fault->kind == PICKET_FAULT_DOUBLE_FREE ||
                       fault->kind == PICKET_FAULT_USE_OF_FREED ||
                       fault->kind == PICKET_FAULT_WRITE_AFTER_FREE;
    if (freed && fault->owner == 0) {
        fault->size = PICKET_SIZE_UNKNOWN;
    }
}

static void complete(struct finding *finding)
{
    if (!is_known(finding->allocated)) {
        find_who_freed(&finding->fault);
        forget_carved_size(&finding->fault);
        finding->allocated = site_origin(finding->fault.owner);
        finding->freed = site_origin(finding->fault.freed_by);
    }
}

bool reporting_send(struct findings *findings)
{
    bool stands = false;
    for (size_t i = 0; i < findings->count && i < FINDINGS_KEPT; i++) {
        complete(&findings->kept[i]);
        stands |= report_finding(&findings->kept[i]);
    }
    if (findings->count > FINDINGS_KEPT) {
        report_noticef(0, "the same call met %zu more damaged blocks",
                       findings->count - FINDINGS_KEPT);
    }
    return stands;
}

void reporting_send_and_abort(struct findings *findings)
{
    if (reporting_send(findings) && process_options()->keep_going == 0) {
        if (findings->request->operation == PICKET_OP_EXIT) {
            process_flush_output();
        }
        abort();
    }
}
