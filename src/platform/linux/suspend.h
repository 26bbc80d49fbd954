/* Running a function while no other thread of the process runs.
 *
 * A signal would not do: threads block signals, and a handler cuts their system calls short. So a
 * short-lived process that shares our memory stops them with ptrace, and runs the function. */
#pragma once

#include "platform/linux/proc_maps.h"

struct suspended {
    struct area registers;     /* what the other threads had in theirs */
    uintptr_t main_stack_edge; /* the lowest address in use by the main thread, if it was stopped */
};

enum suspend_result {
    SUSPEND_DONE,
    SUSPEND_NO_PROC,
    SUSPEND_NO_MEMORY,
    SUSPEND_REFUSED /* by a sandbox, or because a debugger has the threads */
};

/* `work` sees the caller's thread-local variables, and must wait for no lock. No signal handler
 * runs meanwhile. Allocates nothing and leaves errno alone. */
enum suspend_result suspend_others_and_run(void (*work)(const struct suspended *suspended,
                                                        void *context),
                                           void *context);
