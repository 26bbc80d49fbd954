/* Completing findings with their sites, and sending them. */
#include "malloc/inspect/reporting.h"

#include "malloc/base/site.h"
#include "malloc/thread/stop_world.h"
#include "platform/linux/own_stack.h"
#include "platform/linux/process.h"

/* Timeout for finding the free site. */
#define TIMEOUT_MS 200

static void note_if_same(struct freed_block freed, void *context)
{
    picket_fault *fault = context;
    if (freed.payload == fault->block) {
        fault->freed_by = freed.freed_by;
    }
}

static bool is_about_freed_block(picket_fault_kind kind)
{
    return kind == PICKET_FAULT_DOUBLE_FREE || kind == PICKET_FAULT_USE_OF_FREED ||
           kind == PICKET_FAULT_WRITE_AFTER_FREE || kind == PICKET_FAULT_READ_AFTER_FREE;
}

static void find_who_freed(picket_fault *fault)
{
    if (fault->kind == PICKET_FAULT_OVERFLOW || fault->freed_by != 0 || fault->owner == 0 ||
        !stop_world_begin(TIMEOUT_MS)) {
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
    if (is_about_freed_block(fault->kind) && fault->owner == 0) {
        fault->size = PICKET_SIZE_UNKNOWN;
    }
}

static bool is_damage(picket_fault_kind kind)
{
    return kind == PICKET_FAULT_OVERFLOW || kind == PICKET_FAULT_DAMAGED_HEADER ||
           kind == PICKET_FAULT_WRITE_AFTER_FREE;
}

/* Damage that was noticed after the write that did it. */
static bool is_late(const picket_fault *fault)
{
    return is_damage(fault->kind) && fault->operation != PICKET_OP_CHECK_ACCESS;
}

/* A stack's name is odd. The even number below it stands for the front of its blocks. */
static size_t focus_for(const struct finding *finding)
{
    if (!is_late(&finding->fault) || finding->allocated.stack == 0 ||
        process_options()->mode == MODE_HARDENED) {
        return 0;
    }
    return stack_name(finding->allocated.stack) -
           (finding->fault.kind == PICKET_FAULT_DAMAGED_HEADER);
}

const char *reporting_alignment_remark(void)
{
    const struct options *options = process_options();
    const bool is_exact =
        (options->mode == MODE_EXACT && options->guard_front == 0) || options->focus % 2 != 0;
    return is_exact ? "Blocks with exact bounds are aligned to less than 16 bytes, which some "
                      "programs cannot bear; that may be the cause."
                    : NULL;
}

static void complete(struct finding *finding)
{
    const picket_fault_kind kind = finding->fault.kind;
    if (!is_known(finding->allocated)) {
        find_who_freed(&finding->fault);
        forget_carved_size(&finding->fault);
        finding->allocated = site_origin(finding->fault.owner);
        finding->freed = site_origin(finding->fault.freed_by);
    }
    finding->focus = focus_for(finding);
    if (kind == PICKET_FAULT_INTERIOR_POINTER || kind == PICKET_FAULT_OUTSIDE_HEAP) {
        finding->remark = reporting_alignment_remark(); /* a program may keep flags in low bits */
    }
}

struct sending {
    struct findings *findings;
    bool stands;
};

static void send_each(void *context)
{
    struct sending *sending = context;
    struct findings *findings = sending->findings;
    for (size_t i = 0; i < findings->count && i < FINDINGS_KEPT; i++) {
        struct finding *finding = &findings->kept[i];
        if (!is_late(&finding->fault) || !findings_damage_was_expected(&finding->fault)) {
            complete(finding);
            sending->stands |= report_finding(finding);
        }
    }
    if (findings->count > FINDINGS_KEPT) {
        report_noticef(0, "the same call met %zu more damaged block%s",
                       findings->count - FINDINGS_KEPT,
                       findings->count - FINDINGS_KEPT == 1 ? "" : "s");
    }
}

bool reporting_send(struct findings *findings)
{
    struct sending sending = {findings, false};
    if (findings->count != 0) {
        own_stack_run_on_spare(send_each, &sending);
    }
    return sending.stands;
}

void reporting_send_and_abort(struct findings *findings)
{
    if (reporting_send(findings) && process_options()->keep_going == 0) {
        if (findings->request->operation == PICKET_OP_EXIT) {
            process_flush_as_exit_would();
        }
        findings_abort();
    }
}
