/* The ways a report leaves the process. These go straight to the kernel: libc's wrappers may cancel
 * the thread, and another preloaded library may have replaced them with ones that allocate. Nothing
 * here changes errno, raises a signal or keeps a descriptor open. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct bytes {
    const char *start;
    size_t size;
};

/* To standard error or, if the program has closed that, to its terminal. */
void report_output_print(struct bytes message);

/* Adds to a file, which is made if need be, for its owner alone. */
bool report_output_append(const char *path, struct bytes message);

/* Maps the memfd that `path` leads to, if it has that name; or returns NULL. */
void *report_output_map(const char *path, struct bytes name, size_t size);

/* Sends `greeting` and `message` to an abstract Unix socket of this user's or root's. Returns the
 * byte that comes back, or 0. */
char report_output_ask(struct bytes socket_name, struct bytes greeting, struct bytes message);
