/* Running the verifier and the search for leaks once, for the thread that ends the process. */
#include "malloc/inspect/ending.h"

#include "debug/report/format.h"
#include "malloc/base/findings.h"
#include "malloc/inspect/crash.h"
#include "malloc/inspect/holders.h"
#include "malloc/inspect/leak_hints.h"
#include "malloc/inspect/leaks.h"
#include "malloc/inspect/verify.h"
#include "malloc/thread/thread.h"
#include "platform/linux/keep_errno.h"
#include "platform/linux/own_stack.h"
#include "platform/linux/system.h"

#include <unistd.h>

/* How long a second thread that would end the process lets the first go on with its checks. */
#define TIMEOUT_MS 10000

#define USUAL_HOLDERS 10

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

static bool wants_search(void)
{
    return process_options()->leaks != 0 && !leak_hints_had_last_search();
}

void ending_at_exit(void)
{
    const bool began = begin_checks();
    (void)verify_or_say_why_not(NULL, true);
    if (wants_search()) {
        (void)leaks_report(LEAKS_AT_EXIT, NULL);
    }
    holders_report(process_options()->holders);
    if (began) {
        end_checks();
    }
}

void ending_at_call(const char *name, bool may_search)
{
    KEEP_ERRNO;
    if (begin_checks()) {
        (void)verify_or_say_why_not(name, false);
        if (may_search && wants_search()) {
            (void)leaks_report(LEAKS_AT_ONCE, NULL);
        }
        holders_report(may_search ? process_options()->holders : 0);
        end_checks();
    }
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
    if (may_search && wants_search()) {
        leaks_report_from_handler(context);
    }
    holders_report(may_search ? process_options()->holders : 0);
    end_checks();
    return true;
}

static void check_running_process(void *context)
{
    const size_t holders = process_options()->holders;
    if (verify_or_say_why_not("the check at a signal", false) == VERIFY_SOUND) {
        report_notice(NOTICE_SOUND);
    }
    if (process_options()->leaks != 0) {
        leaks_report_from_handler(context);
    }
    holders_report(holders != 0 ? holders : USUAL_HOLDERS);
}

bool ending_check_and_go_on(const void *context)
{
    if (thread_is_in_call() || registry_is_held_or_awaited() || registry_is_held_for_fork() ||
        !begin_checks()) {
        return false;
    }
    own_stack_run_on_spare(check_running_process, (void *)context);
    end_checks();
    return true;
}
