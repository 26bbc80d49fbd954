/* Running a command with the process allocator preloaded, as if it had been run directly. */
#pragma once

#include "cli/run/collector.h"
#include "cli/run/library_options.h"
#include "cli/run/program.h"

#include <stdint.h>
#include <sys/types.h>

struct launch {
    char *const *command;
    char program[PATH_MAX], library[PATH_MAX];
    char intercept[PATH_MAX]; /* or empty */

    /* For the caller to set after launch_prepare, and to change between runs. */
    const char *options;       /* the whole of PICKET_OPTIONS */
    report_handler *on_report; /* if NULL, the library prints its reports itself */
    void *context;
    void (*in_child)(void *context); /* just before exec, to redirect or limit it; or NULL */

    bool mentions_survivors; /* to `on_report`, after waiting a moment for them */

    /* In milliseconds, or 0. With a limit the command has a session of its own, and all in its
     * group are killed when it ends, when time is up, or at an interruption. */
    uint64_t time_limit;

    /* After a run. */
    int failure; /* what launch_run returned */
    pid_t process;
    bool timed_out;
    int wait_status;
    int interruption; /* the last signal that asked this process to end, or 0 */
};

/* Finds the library and the program, and makes sure that the one reaches the other. Returns 0, or
 * an exit code after a complaint. */
int launch_prepare(struct launch *launch, char *const *command);

/* Has libpicket-intercept.so preloaded too. If it is missing, that gets a warning. */
void launch_add_intercept(struct launch *launch);

/* Runs the command to its end, passing signals on. May be repeated. Returns 0, or an exit code
 * after a complaint, as when the kernel refuses to execute the program. */
int launch_run(struct launch *launch);

/* Returns the command's exit status, or else dies of the signal that it died of. */
int launch_pass_on(int wait_status);
