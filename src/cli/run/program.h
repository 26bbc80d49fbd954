/* Finding the program that a command names, and whether a preloaded library would reach it. */
#pragma once

#include <limits.h>
#include <stdbool.h>

/* As shells have them. */
#define EXIT_CANNOT_RUN 126
#define EXIT_NOT_FOUND  127

/* Searches PATH as a shell does. Returns 0, or an exit code after a complaint. */
int program_find(const char *name, char path[PATH_MAX]);

/* False after a complaint, if the program or a script's interpreter would run without the library.
 * One that brings its own malloc passes with a warning, since that may call the library's. */
bool program_takes_preload(const char *path);
