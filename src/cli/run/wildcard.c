/* Matching wildcards. fnmatch would take the brackets of operator[] for a set. */
#include "cli/run/wildcard.h"

#include <ctype.h>
#include <string.h>

static bool stands_for(enum wildcard_dialect dialect, char wanted, char found)
{
    if (wanted == '?' && dialect != WILDCARD_SANITIZER) {
        return true;
    }
    return dialect == WILDCARD_PICKET
               ? tolower((unsigned char)wanted) == tolower((unsigned char)found)
               : wanted == found;
}

bool wildcard_matches(enum wildcard_dialect dialect, const char *pattern, const char *name,
                      const char *stops)
{
    const char *after_star = NULL;
    const char *retry = NULL;
    while (*pattern != '\0' || strchr(stops, *name) == NULL) {
        if (*pattern == '*') {
            after_star = ++pattern;
            retry = name;
        } else if (*name != '\0' && stands_for(dialect, *pattern, *name)) {
            pattern++;
            name++;
        } else if (after_star != NULL && *retry != '\0') {
            pattern = after_star;
            name = ++retry;
        } else {
            return false;
        }
    }
    return true;
}
