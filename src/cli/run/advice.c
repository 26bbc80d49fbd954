/* Explaining a crash, or a failure that was never injected. */
#include "cli/run/advice.h"

#include "cli/terminal.h"
#include "cli/words.h"

#include <inttypes.h>
#include <signal.h>
#include <string.h>
#include <sys/wait.h>

/* Otherwise a run in which nothing failed would look like one that coped. */
static void mention_missed_failure(const struct failure_settings *failures)
{
    if (failures->stack != 0) {
        complain("no allocation was made to fail: none came from stack 0x%" PRIx64 ". A name "
                 "holds until a module in its stack is rebuilt",
                 failures->stack);
    } else if (failures->nth != 0) {
        complain("no allocation was made to fail: no process made %" PRIu64 " allocation%s",
                 failures->nth, plural(failures->nth));
    }
}

static void explain_crash(const struct launch *launch, const struct digest *digest)
{
    if (digest->has_failed_on_purpose) {
        complain("the command crashed after an allocation was made to fail; it may have used the "
                 "NULL that it got");
    } else if (strstr(launch->options, "mode=guard") != NULL) {
        complain("the command crashed, with no finding. If it has a SIGSEGV handler of its own, "
                 "that takes the touch of a guard page; --mode debug finds bad writes without one");
    } else {
        /* A pointer that is read from a freed or fresh block is made to crash. */
        complain("the command crashed, with no finding; it may have followed a pointer from a "
                 "freed or uninitialised block. --mode guard stops at a read of a freed one");
    }
}

void advise(const struct launch *launch, const struct digest *digest,
            const struct failure_settings *failures)
{
    const int signal = WIFSIGNALED(launch->wait_status) ? WTERMSIG(launch->wait_status) : 0;
    if (!digest->has_failed_on_purpose) {
        mention_missed_failure(failures);
    }
    if (signal == SIGSEGV || signal == SIGBUS) {
        explain_crash(launch, digest);
    }
}
