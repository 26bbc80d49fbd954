/* The names of C++ and Rust functions, as their source has them. */
#pragma once

#include <stdbool.h>

/* Both take NULL. */
bool demangle_applies(const char *name);

/* A copy to be freed, without a symbol's version or the suffix of a compiler's copy such as
 * ".cold". */
char *demangle(const char *name);
