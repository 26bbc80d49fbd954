/* Finding the smallest heap in which no request of a trace fails. A larger heap can fail where a
 * smaller one did not, so the answer says what it is worth. */
#pragma once

#include "cli/replay/spool.h"

/* In granules. */
struct smallest {
    uint32_t granules; /* this completes, and one fewer does not; 0 if none was found */
    bool proven;       /* nor does any smaller heap */
    uint32_t safe;     /* every heap from here up completes; 0 if that is not known */
};

/* Tries no heap larger than `largest`. */
struct smallest search_smallest(struct spool *spool, const struct heap_shape *largest);
