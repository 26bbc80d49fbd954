/* The exports for libpicket-intercept.so. */
#include "malloc/base/private.h"

#include "malloc/init.h"
#include "malloc/inspect/access.h"
#include "malloc/inspect/ending.h"
#include "malloc/inspect/leak_hints.h"
#include "malloc/inspect/leaks.h"
#include "malloc/large/segv.h"
#include "platform/linux/own_stack.h"

size_t picket_private_room(const void *address)
{
    return access_room(address);
}

void picket_private_refuse(const struct checked_access *access, const void *caller)
{
    (void)access_refuse(access, caller);
}

void picket_private_overlap(const struct checked_access *source, const void *destination,
                            const void *caller)
{
    access_report_overlap(source, destination, caller);
}

void picket_private_call(const char *name, bool may_search)
{
    ending_at_call(name, may_search);
}

bool picket_private_guard(const siginfo_t *info, const void *context)
{
    const struct access access = access_of(info, context);
    const enum segv_outcome outcome = segv_handle(&access, true);
    if (outcome == SEGV_FATAL) {
        findings_abort();
    }
    return outcome == SEGV_RESUME;
}

/* A handler's stack may be too small for a report, so its work is done on a spare one. */
struct handler_work {
    const siginfo_t *info;
    const void *context;
    bool may_search, has_ended;
};

static void handle_end(void *context)
{
    struct handler_work *work = context;
    work->has_ended = ending_at_signal(work->info, work->context, work->may_search);
}

bool picket_private_signal(const siginfo_t *info, const void *context, bool may_search)
{
    struct handler_work work = {.info = info, .context = context, .may_search = may_search};
    own_stack_run_on_spare(handle_end, &work);
    return work.has_ended;
}

bool picket_private_is_readable(const void *address)
{
    return system_is_readable((uintptr_t)address);
}

size_t picket_private_address_limit(void)
{
    return system_address_limit();
}

void picket_private_notice(const char *text)
{
    report_notice(text);
}

void picket_private_exempt(const void *address)
{
    init_ensure();
    leak_hints_exempt(address);
}

void picket_private_exempt_all(bool begin)
{
    leak_hints_exempt_all(begin);
}

void picket_private_root(const void *start, size_t size, bool add)
{
    leak_hints_change_root(start, size, add);
}

bool picket_private_leaks(bool is_last)
{
    return (!is_last || leak_hints_claim_last_search()) &&
           leaks_report(LEAKS_ON_DEMAND, NULL) == LEAKS_REPORTED;
}
