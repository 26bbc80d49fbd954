/* Naming the fault behind a SIGSEGV. */
#include "malloc/large/segv.h"

#include "debug/unwind/stack.h"
#include "malloc/large/table.h"
#include "platform/linux/segv_handler.h"

#include <stdlib.h>

static picket_fault_kind kind_of(const struct large_block *block, const struct access *access)
{
    const uint8_t *address = access->address;
    if (block->is_freed) {
        return access->is_read ? PICKET_FAULT_READ_AFTER_FREE : PICKET_FAULT_WRITE_AFTER_FREE;
    }
    if (address >= block->mapping.start && address < block->mapping.start + block->mapping.length) {
        return PICKET_FAULT_NONE; /* the program protected its own block, or jumped into it */
    }
    if (access->is_read) {
        return PICKET_FAULT_READ_OUT_OF_BOUNDS;
    }
    return address < block->payload ? PICKET_FAULT_DAMAGED_HEADER : PICKET_FAULT_OVERFLOW;
}

/* The instruction cannot be completed, so there is no going on after this report. */
static void on_bad_access(const struct access *access)
{
    const struct request request = {.operation = PICKET_OP_ACCESS, .pointer = access->address};
    struct findings findings;
    if (!lock_acquire_or_give_up(&large_table_lock, RANK_LARGE)) {
        return;
    }
    findings_begin(&findings, &request);
    const struct large_block *block = large_table_find_covering(access->address);
    if (block != NULL && kind_of(block, access) != PICKET_FAULT_NONE) {
        struct finding *finding = large_table_blame(block, kind_of(block, access), access->address);
        finding->noticed.stack = stack_capture_context(access->context);
    }
    lock_release(&large_table_lock);
    findings_end(&findings);
    if (findings.count != 0) {
        if (!report_finding(&findings.kept[0])) {
            report_notice("a suppressed finding hit a guard page, so the program cannot go on");
        }
        abort();
    }
}

void segv_arm(void)
{
    static bool armed;
    LARGE_ASSERT_LOCKED();
    if (!armed) {
        armed = true;
        segv_handler_install(on_bad_access);
    }
}
