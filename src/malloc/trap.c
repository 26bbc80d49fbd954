#include "malloc/trap.h"

#include "malloc/margins.h"
#include "malloc/paged.h"
#include "malloc/verdict.h"
#include "platform/process.h"

#include <stdlib.h>

static picket_fault_kind kind_of(const struct record *record, const struct access *access)
{
    const uint8_t *address = access->address;
    if (record->is_freed) {
        return access->is_read ? PICKET_FAULT_READ_AFTER_FREE : PICKET_FAULT_WRITE_AFTER_FREE;
    }
    if (address >= record->range.start && address < record->range.start + record->range.length) {
        return PICKET_FAULT_NONE; /* the program protected its own block, or jumped into it */
    }
    if (access->is_read) {
        return PICKET_FAULT_READ_OUT_OF_BOUNDS;
    }
    return address < record->payload ? PICKET_FAULT_DAMAGED_HEADER : PICKET_FAULT_OVERFLOW;
}

/* The instruction cannot be completed, so there is no going on after this report. */
static void on_bad_access(const struct access *access)
{
    const struct request request = {.operation = PICKET_OP_ACCESS, .pointer = access->address};
    struct findings findings;
    if (!lock_acquire_or_give_up(&paged_lock)) {
        return;
    }
    findings_begin(&findings, &request);
    const struct record *record = ledger_find_covering(access->address);
    if (record != NULL && kind_of(record, access) != PICKET_FAULT_NONE) {
        struct finding *finding = record_blame(record, kind_of(record, access), access->address);
        finding->noticed.stack = stack_capture_context(access->context);
    }
    lock_release(&paged_lock);
    current_findings = findings.outer;
    if (findings.count != 0) {
        if (!verdict_report(&findings)) {
            report_notice("a suppressed finding hit a guard page, so the program cannot go on");
        }
        abort();
    }
}

void trap_arm(void)
{
    static bool armed;
    if (!armed) {
        armed = true;
        process_on_bad_access(on_bad_access);
    }
}
