/* Naming the fault behind a SIGSEGV, and deciding whether the program goes on. */
#include "malloc/large/segv.h"

#include "debug/unwind/modules.h"
#include "debug/unwind/stack.h"
#include "malloc/base/read_only.h"
#include "malloc/large/access.h"
#include "platform/linux/machine.h"
#include "platform/linux/own_stack.h"

/* libc's string functions load aligned vectors, which may start this far before their string. */
#define ALIGNED_LOAD_MAX 64

/* Otherwise the program protected its own block, or jumped into it. */
static bool is_closed_by_picket(const struct large_block *block, const uint8_t *address)
{
    return block->is_freed || address < block->mapping.start ||
           address >= block->mapping.start + block->mapping.length;
}

static bool is_aligned_load_of_libc(const struct access *access)
{
    const struct module *module = module_at(registers_in(access->context).pc);
    return access->is_read && (uintptr_t)access->address % GRANULE == 0 && module != NULL &&
           (strstr(module->path, "/libc.so") != NULL || strstr(module->path, "/ld-musl-") != NULL);
}

/* libc still has the pointer that the program gave it, which is a little above what it loaded. */
static const uint8_t *address_asked_for(const struct large_block *block,
                                        const struct access *access)
{
    static const int registers[] = {POINTER_REGISTERS};
    const ucontext_t *context = access->context;
    const uint8_t *loaded = access->address;
    const uint8_t *lowest = loaded > block->payload ? loaded : block->payload;
    if (!block->is_freed || lowest >= loaded + ALIGNED_LOAD_MAX ||
        !is_aligned_load_of_libc(access)) {
        return loaded;
    }
    for (size_t i = 0; i < COUNT_OF(registers); i++) {
        const uintptr_t value = (uintptr_t)GENERAL_REGISTERS(context)[registers[i]];
        if (value >= (uintptr_t)lowest && value < (uintptr_t)loaded + ALIGNED_LOAD_MAX) {
            return (const uint8_t *)value;
        }
    }
    return lowest;
}

static void add_finding(const struct large_block *block, const struct access *access)
{
    const uint8_t *address = address_asked_for(block, access);
    struct finding *finding = large_access_judge(block, address, 1, !access->is_read);
    if (finding != NULL) {
        finding->noticed.stack = stack_capture_context(access->context);
    }
}

static bool let_through(const struct access *access)
{
    struct large_block *block = NULL;
    if (!large_table_lock_block_or_give_up(access->address, &block)) {
        return false;
    }
    const bool opened = block != NULL && large_access_let_through(block, access->address, 1);
    large_unlock();
    return opened;
}

static enum segv_outcome judge_and_report(const struct access *access, bool may_resume)
{
    const struct request request = {.operation = PICKET_OP_ACCESS, .pointer = access->address};
    struct findings findings;
    struct large_block *block = NULL;
    if (!large_table_lock_block_or_give_up(access->address, &block)) {
        return SEGV_NOT_OURS;
    }
    findings_begin(&findings, &request);
    const bool is_ours = block != NULL && is_closed_by_picket(block, access->address);
    if (is_ours && large_access_is_closed(block, access->address, 1)) {
        add_finding(block, access);
    }
    large_unlock();
    findings_end(&findings);
    if (!is_ours) {
        return SEGV_NOT_OURS;
    }
    const bool stands = findings.count != 0 && report_finding(&findings.kept[0]);
    const bool should_go_on = !stands || process_options()->keep_going != 0;
    if (may_resume && should_go_on && let_through(access)) {
        if (findings.count != 0 && !access->is_read) {
            findings_expect_damage(&findings.kept[0].fault);
        }
        return SEGV_RESUME;
    }
    if (may_resume && should_go_on) {
        report_notice("a bad access went more than a page beyond its block's pages, so the program "
                      "cannot go on");
    } else if (!stands) {
        report_notice("a suppressed finding hit a guard page, so the program cannot go on");
    }
    return SEGV_FATAL;
}

struct handling {
    const struct access *access;
    bool may_resume;
    enum segv_outcome outcome;
};

static void handle(void *context)
{
    struct handling *handling = context;
    handling->outcome = judge_and_report(handling->access, handling->may_resume);
}

/* A handler's stack may be too small for a report. */
enum segv_outcome segv_handle(const struct access *access, bool may_resume)
{
    struct handling handling = {access, may_resume, SEGV_NOT_OURS};
    if (large_access_room(access->address) == 0) {
        own_stack_run_on_spare(handle, &handling);
    }
    return handling.outcome;
}

static void on_bad_access(const struct access *access)
{
    if (segv_handle(access, false) == SEGV_FATAL) {
        findings_abort();
    }
}

void segv_arm(void)
{
    static bool armed;
    if (!read_only.is_intercepted && process_options()->handle_segv != 0 &&
        !ATOMIC_LOAD(&armed, RELAXED) && !ATOMIC_EXCHANGE(&armed, true, RELAXED)) {
        segv_handler_install(on_bad_access);
    }
}
