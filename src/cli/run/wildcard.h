/* Comparing a name with a pattern, in time that is at most the product of their lengths. */
#pragma once

#include <stdbool.h>

/* In each, * stands for any text. */
enum wildcard_dialect {
    WILDCARD_PICKET,   /* ? stands for one byte, and case does not matter */
    WILDCARD_VALGRIND, /* ? stands for one byte */
    WILDCARD_SANITIZER
};

/* Whether the pattern matches `name` up to its end, or up to one of the characters in `stops`. */
bool wildcard_matches(enum wildcard_dialect dialect, const char *pattern, const char *name,
                      const char *stops);
