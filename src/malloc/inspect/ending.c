/* Running the verifier and the search for leaks once, for the thread that ends the process. */
#include "malloc/inspect/ending.h"

#include "debug/report/format.h"
#include "malloc/base/findings.h"
#include "malloc/inspect/crash.h"
#include "malloc/inspect/leaks.h"
#include "malloc/inspect/verify.h"
#include "malloc/thread/thread.h"
#include "platform/linux/keep_errno.h"
#include "platform/linux/machine.h"
#include "platform/linux/system.h"

#include <unistd.h>

/* How long a second thread that would end the process lets the first go on with its checks. */
#define TIMEOUT_MS 10000

#define SIGNAL_FRAME_MAX (64 * KIB)

_Thread_local volatile sig_atomic_t ending_deferred_signal;

/* The process whose checks are under way, or 0. A child may inherit its parent's. */
static pid_t checking;
static _Thread_local volatile bool is_checking;

/* False if there is no need to check again. */
static bool begin_checks(void)
{
    const uint64_t deadline = system_milliseconds() + TIMEOUT_MS;
    const pid_t process = getpid();
    if (is_checking || findings_are_aborting()) {
        return false;
    }
    is_checking = true;
    for (unsigned attempt = 0; ATOMIC_EXCHANGE(&checking, process, SEQ_CST) == process &&
                               system_milliseconds() < deadline;
         attempt++) {
        system_pause(attempt);
    }
    return true;
}

static void end_checks(void)
{
    ATOMIC_STORE(&checking, 0, SEQ_CST);
    is_checking = false;
}

static enum verify_result verify_or_say_why_not(const char *name, bool may_abort)
{
    const struct request request = {.operation = PICKET_OP_EXIT, .name = name};
    const enum verify_result result = verify_and_report(&request, may_abort);
    if (result == VERIFY_NOT_RUN) {
        report_noticef(0, "%s could not verify the heap, because a thread is inside the allocator",
                       name != NULL ? name : picket_operation_name(PICKET_OP_EXIT));
    }
    return result;
}

void ending_at_exit(void)
{
    const bool began = begin_checks();
    (void)verify_or_say_why_not(NULL, true);
    if (process_options()->leaks != 0) {
        leaks_report(true);
    }
    if (began) {
        end_checks();
    }
}

void ending_at_call(const char *name, bool may_search)
{
    KEEP_ERRNO;
    if (begin_checks()) {
        (void)verify_or_say_why_not(name, false);
        if (may_search && process_options()->leaks != 0) {
            leaks_report(false);
        }
        end_checks();
    }
}

/* The saved registers are roots too, and may be on the interrupted stack. */
static uintptr_t edge_of_interrupted_stack(const void *context)
{
    const uintptr_t edge = registers_in(context).sp - RED_ZONE;
    return edge - (uintptr_t)context < SIGNAL_FRAME_MAX ? (uintptr_t)context : edge;
}

/* The fast path has no end at which to raise it, and a second signal means that it is urgent. */
static bool defer(int number)
{
    const bool can_wait = thread_is_in_call() && fast_path_thread == NULL &&
                          ending_deferred_signal == 0 && !is_checking;
    ending_deferred_signal = can_wait ? number : ending_deferred_signal;
    return can_wait;
}

void ending_raise_deferred(void)
{
    KEEP_ERRNO;
    const int number = ending_deferred_signal;
    if (!thread_is_in_call()) {
        ending_deferred_signal = 0;
        (void)raise(number);
    }
}

bool ending_at_signal(const siginfo_t *info, const void *context, bool may_search)
{
    const bool is_crash = info->si_signo != SIGTERM && info->si_signo != SIGINT;
    if (!is_crash && defer(info->si_signo)) {
        return false;
    }
    if (!begin_checks()) {
        return true;
    }
    if (is_crash) {
        crash_describe(info, context);
    }
    const char *name = is_crash ? "the check after a crash" : "the check at a signal";
    if (verify_or_say_why_not(name, false) == VERIFY_SOUND && is_crash) {
        report_notice(NOTICE_SOUND);
    }
    if (may_search && process_options()->leaks != 0) {
        leaks_report_from_handler(edge_of_interrupted_stack(context));
    }
    end_checks();
    return true;
}
