#include "malloc/verdict.h"

#include "core/text.h"
#include "malloc/site.h"
#include "malloc/threads.h"
#include "platform/process.h"

#include <stdlib.h>

/* Who freed a block is worth a short wait, no more. */
#define PATIENCE_MILLISECONDS 200

static void note_if_same(struct quarantine_slot slot, void *context)
{
    picket_fault *fault = context;
    if (slot.block == fault->block) {
        fault->freed_by = slot.freed_by;
    }
}

static void find_who_freed(picket_fault *fault)
{
    if (fault->freed_by != 0 || fault->owner == 0 || !threads_pause(PATIENCE_MILLISECONDS)) {
        return;
    }
    threads_visit_held(note_if_same, fault);
    threads_resume();
}

static bool is_known(struct origin origin)
{
    return origin.stack != 0 || origin.return_address != 0;
}

/* Freed memory that was carved for a ring has a header again, but not the one that it had. */
static void forget_borrowed_size(picket_fault *fault)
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
        forget_borrowed_size(&finding->fault);
        finding->allocated = site_origin(finding->fault.owner);
        finding->freed = site_origin(finding->fault.freed_by);
    }
}

bool verdict_report(struct findings *findings)
{
    bool stands = false;
    for (size_t i = 0; i < findings->count && i < FINDINGS_KEPT; i++) {
        complete(&findings->kept[i]);
        stands |= report_finding(&findings->kept[i]);
    }
    if (findings->count > FINDINGS_KEPT) {
        char buffer[80];
        struct text line = {buffer, sizeof buffer, 0};
        pk_text_add(&line, "the same call met ");
        pk_text_decimal(&line, findings->count - FINDINGS_KEPT);
        pk_text_add(&line, " more damaged blocks");
        report_notice(buffer);
    }
    return stands;
}

void verdict_pass(struct findings *findings)
{
    if (verdict_report(findings) && process_options.keep_going == 0) {
        if (findings->request->operation == PICKET_OP_EXIT) {
            process_flush_output();
        }
        abort();
    }
}
