/* Taking SIGSEGV, to learn of accesses to closed pages. */
#pragma once

#include <stdbool.h>

struct access {
    void *address;
    bool is_read; /* false also where the CPU does not say */
    const void *context;
};

/* Does nothing if the program handles SIGSEGV itself. If the hook returns, the signal takes its
 * default course. */
void segv_handler_install(void (*hook)(const struct access *access));
