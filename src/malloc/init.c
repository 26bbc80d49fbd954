/* Reading the options, fixing what is read-only, and what happens as threads and the process end.
 */
#include "malloc/init.h"

#include "debug/trace/recorder.h"
#include "debug/unwind/modules.h"
#include "malloc/base/private.h"
#include "malloc/guard_policy.h"
#include "malloc/inspect/ending.h"
#include "malloc/inspect/reporting.h"
#include "malloc/inspect/stats.h"
#include "malloc/thread/fork.h"
#include "malloc/thread/thread.h"
#include "platform/linux/keep_errno.h"
#include "platform/linux/on_signal.h"
#include "platform/linux/own_stack.h"
#include "platform/linux/process.h"
#include "platform/linux/unloaded.h"

bool init_is_done;

/* Defined by libpicket-intercept.so, if that is loaded. */
#pragma weak picket_intercept_start

/* Defined by a program that includes <picket/testing.h>, and so wants whole stacks. */
EXPORTED extern char picket_test_is_included __attribute__((weak));

static void read_options(struct options *options)
{
    const char *text = process_trusted_variable("PICKET_OPTIONS");
    options_parse(options, &picket_test_is_included != NULL ? "mode=debug" : "", report_notice);
    options_apply(options, text != NULL ? text : "", report_notice);
    if (options->leaks != 0 && options->mode == MODE_HARDENED) {
        options->poison_limit = 0; /* old pointers in a reused block would hide leaks */
    }
    if (options->help != 0) {
        options_explain(report_notice);
    }
    report_to_file(options->log);
}

static bool fast_path_will_do(const struct options *options)
{
    return !options_quarantine_small_blocks(options) && options->verify_every == 0 &&
           !options_guard_by_stack(options) && !read_only.records && !read_only.injects_failures &&
           host_can_run_tuned_code(process_key());
}

static APART void flush_exiting_thread(void)
{
    const struct request request = {.operation = PICKET_OP_DRAIN};
    struct findings findings;
    findings_begin(&findings, &request);
    thread_exit();
    reporting_end(&findings);
}

/* libc keeps the stack for another thread, and pointers left on it would hide leaks. The flush
 * leaves some too. */
static void on_thread_end(void *unused)
{
    (void)unused;
    flush_exiting_thread();
    if (process_options()->leaks != 0) {
        own_stack_wipe();
    }
}

void init_once(void)
{
    static struct lock lock;
    struct options *options = &read_only.options;
    KEEP_ERRNO;
    lock_acquire(&lock, RANK_INIT);
    if (!ATOMIC_LOAD(&init_is_done, RELAXED)) {
        read_options(options);
        read_only.records =
            options->record[0] != '\0' && recorder_start(options->record, options->record_only);
        read_only.injects_failures = failure_start(&options->fail);
        read_only.key = host_make_key(options->key != 0 ? (uint32_t)options->key : pk_entropy(),
                                      options->poison_limit);
        read_only.fast_path_is_open = fast_path_will_do(options);
        read_only.is_intercepted = picket_intercept_start != NULL;
        read_only_protect(true);
        system_learn_address_limit();
        guard_policy_start();
        large_threshold = options->large;
        process_on_thread_end(on_thread_end);
        ATOMIC_STORE(&init_is_done, true, RELEASE);
    }
    lock_release(&lock);
}

static void at_exit(void *unused)
{
    (void)unused;
    recorder_finish();
    if (process_options()->stats != 0) {
        stats_print();
    }
    ending_at_exit();
}

static void watch_for_signal(int number)
{
    if (number != 0 && !on_signal_install(number, ending_check_and_go_on)) {
        report_noticef(0, "report_on is ignored: signal %zu cannot be caught", (size_t)number);
    }
}

/* The library is linked to be initialised first. So its fork handlers are the last to run before a
 * fork and the first after it, and its exit handler runs after every destructor. */
__attribute__((constructor)) static void install_hooks(void)
{
    KEEP_ERRNO;
    init_ensure();
    (void)process_thread_id();             /* before a sandbox can forbid asking */
    (void)module_at(loader_entry_point()); /* and asking for the program's path */
    unloaded_find_loader();
    process_on_fork(fork_prepare, fork_finish);
    process_on_exit(at_exit);
    if (picket_intercept_start != NULL) {
        picket_intercept_start(process_options()->libc_checks != 0);
    }
    watch_for_signal((int)process_options()->report_on);
}
