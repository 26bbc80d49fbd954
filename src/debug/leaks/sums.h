/* Blocks, added up by where they were allocated. */
#pragma once

#include "debug/leaks/list.h"
#include "debug/report/finding.h"

#include <stdint.h>

struct sum {
    uint64_t order;
    picket_owner site;
    struct amount own;      /* allocated at the site */
    struct amount indirect; /* allocated elsewhere, and held by those */
};

/* Of a list of struct sum, leaves one for each site, in the order of the sites. */
void sums_add_up(struct list *sums);

/* Puts those with the most bytes first. */
void sums_rank(struct list *sums);
