/* Running a function while no other thread of the process runs.
 *
 * A signal would not do: threads block signals, and a handler cuts their system calls short. So a
 * short-lived process that shares our memory stops them with ptrace, and runs the function. */
#ifndef PICKET_PLATFORM_FREEZE_H
#define PICKET_PLATFORM_FREEZE_H

#include "platform/mappings.h"

struct frozen {
    struct area registers;     /* what the other threads had in theirs */
    struct area workspace;     /* holds those, and the function's own stack; may be empty */
    uintptr_t main_stack_edge; /* the lowest address in use by the main thread, if it was stopped */
};

enum freeze_result {
    FREEZE_DONE,
    FREEZE_NO_PROC,
    FREEZE_NO_MEMORY,
    FREEZE_REFUSED /* by a sandbox, or because a debugger has the threads */
};

/* `work` sees the caller's thread-local variables, and must wait for no lock. No signal handler
 * runs meanwhile. Allocates nothing and leaves errno alone. */
enum freeze_result freeze_and_run(void (*work)(const struct frozen *frozen, void *context),
                                  void *context);

#endif
