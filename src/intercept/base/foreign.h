/* Starting a program of another word size or processor. It cannot load Picket's libraries, and its
 * loader would print an error for each. Nothing here allocates, so it suits a child of vfork. */
#pragma once

#include <alloca.h>
#include <stdbool.h>
#include <stddef.h>

/* How many bytes foreign_environment needs, or 0 if the program is an ordinary one. With
 * `searches`, a bare name is looked for on PATH. */
size_t foreign_environment_size(const char *path, bool searches, char *const *variables);

/* Says that the program runs unchecked, and makes a copy of `variables` that does not preload
 * Picket. */
char *const *foreign_environment(const char *path, char *const *variables, void *memory);

/* Replaces `variables` with that copy, on the caller's stack, if the program needs it. */
#define FOREIGN_ADAPT(path, searches, variables)                                                   \
    do {                                                                                           \
        const size_t needed = foreign_environment_size(path, searches, variables);                 \
        if (needed != 0) {                                                                         \
            void *memory = alloca(needed);                                                         \
            (variables) = foreign_environment(path, variables, memory);                            \
        }                                                                                          \
    } while (0)
