/* Taking SIGSEGV, to learn of accesses to closed pages. */
#pragma once

#include <signal.h>
#include <stdbool.h>

struct access {
    void *address;
    bool is_read; /* false also where the CPU does not say */
    const void *context;
};

/* From the arguments of a handler. */
struct access access_of(const siginfo_t *info, const void *context);

/* Does nothing if the program handles SIGSEGV itself. If the hook returns, the signal takes its
 * default course. */
void segv_handler_install(void (*hook)(const struct access *access));
