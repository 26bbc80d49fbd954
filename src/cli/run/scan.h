/* Stepping through the words of a report. */
#pragma once

#include "cli/words.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define DECIMAL     "0123456789"
#define HEXADECIMAL "0123456789abcdefABCDEF"

/* These three move *next on if they find what they look for. */
static inline bool take(const char **next, const char *words)
{
    const bool found = starts_with(*next, words);
    *next += found ? strlen(words) : 0;
    return found;
}

static inline bool take_any(const char **next, const char *characters)
{
    const size_t length = strspn(*next, characters);
    *next += length;
    return length != 0;
}

static inline bool take_number(const char **next, int base, uint64_t *number)
{
    const char *digits = *next;
    *number = strtoull(digits, NULL, base);
    return take_any(next, base == 16 ? HEXADECIMAL : DECIMAL);
}

static inline const char *find_last(const char *text, const char *words)
{
    const char *last = NULL;
    for (const char *at = strstr(text, words); at != NULL; at = strstr(at + 1, words)) {
        last = at;
    }
    return last;
}
