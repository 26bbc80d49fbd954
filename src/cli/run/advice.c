/* Saying what came of a failure that was asked for, or that a crash went unchecked. */
#include "cli/run/advice.h"

#include "cli/terminal.h"
#include "cli/words.h"

#include <inttypes.h>
#include <signal.h>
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

void advise(const struct launch *launch, const struct digest *digest,
            const struct failure_settings *failures)
{
    const int signal = WIFSIGNALED(launch->wait_status) ? WTERMSIG(launch->wait_status) : 0;
    if (signal == SIGSEGV && !digest->has_seen_crash) {
        complain("the command died of a SIGSEGV that Picket did not get to see, so its heap was "
                 "not checked; --no-budget-guards rules out the touch of a guard");
    }
    if (!digest->has_failed_on_purpose) {
        mention_missed_failure(failures);
    } else if (signal == SIGSEGV || signal == SIGBUS) {
        complain("the command crashed after an allocation was made to fail; it may have used the "
                 "NULL that it got");
    }
}
