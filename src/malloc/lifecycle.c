#include "malloc/lifecycle.h"

#include "core/outside.h"
#include "debug/recorder.h"
#include "malloc/audit.h"
#include "malloc/leaks.h"
#include "malloc/observe.h"
#include "malloc/options.h"
#include "malloc/paged.h"
#include "malloc/quick.h"
#include "malloc/usage.h"
#include "platform/keep_errno.h"
#include "platform/process.h"

atomic_bool lifecycle_started;

static void read_options(void)
{
    const char *text = process_trusted_variable("PICKET_OPTIONS");
    options_parse(&process_options, text != NULL ? text : "", report_notice);
    if (process_options.help != 0) {
        options_explain(report_notice);
    }
    if (process_options.log[0] != '\0') {
        report_to_file(process_options.log);
    }
}

static bool every_call_matters(void)
{
    return options_queue_small_blocks(&process_options) || process_options.verify_every != 0 ||
           process_is_observed;
}

void lifecycle_start(void)
{
    static struct lock lock;
    KEEP_ERRNO;
    lock_acquire(&lock);
    if (!atomic_load(&lifecycle_started)) {
        read_options();
        observe_start();
        pools_start(process_options.key != 0 ? (uint32_t)process_options.key : pk_entropy());
        threads_start(!every_call_matters() && (process_key.tuned || !QUICK_PATH_IS_TUNED));
        atomic_store(&lifecycle_started, true);
    }
    lock_release(&lock);
}

static void at_exit(void)
{
    recorder_finish();
    if (process_options.stats != 0) {
        usage_print();
    }
    audit_and_report(PICKET_OP_EXIT, NULL);
    if (process_options.leaks != 0) {
        leaks_report();
    }
}

/* The library is linked to be initialised first. So its fork handlers are the last to run before a
 * fork and the first after it, and its exit handler runs after every destructor. */
__attribute__((constructor)) static void install_hooks(void)
{
    KEEP_ERRNO;
    lifecycle_ensure_started();
    process_on_fork(threads_before_fork, threads_after_fork);
    process_on_exit(at_exit);
}
