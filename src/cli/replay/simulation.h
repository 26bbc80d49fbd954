/* A heap without its memory. Where a block goes depends only on counts of granules, so steps run
 * on the core's own index and placement, for any granule size, and no block is ever touched: a
 * trace of gigabytes costs what its bitmaps cost. Tests compare each address with a real heap's. */
#pragma once

#include "cli/replay/layout.h"
#include "cli/replay/step.h"

#include <picket/picket.h>

struct heap_shape {
    struct layout layout;
    picket_policy policy;
    uint32_t granules;
};

/* In granules. A count of 0 means no block. */
struct extent {
    uint32_t first, count;
};

/* What one step did. */
struct change {
    struct extent before, after;
    bool failed;
};

struct outcome {
    uint64_t requested, peak_requested; /* bytes */
    uint32_t occupied, peak_occupied;   /* granules in blocks */
    uint32_t reach;                     /* the end of the highest granule that was ever used */
    uint32_t resize_reach;              /* what it was after the last resize that raised it */
    bool over_aligned;                  /* some request was, so addresses matter too */
    bool cramped;                       /* a resize might have gone another way in a larger heap */
    uint64_t failures;
    struct {
        uint64_t line, size;
        uint32_t free, largest_hole;
    } first_failure;
};

struct simulation;

/* The most granules that the target can have and this machine can simulate. */
uint32_t simulation_ceiling(const struct layout *layout);

struct simulation *simulation_new(const struct heap_shape *shape);
void simulation_free(struct simulation *simulation);

/* After a failure it goes on as a careful program would: a failed resize leaves the old block,
 * resizing a block that never came allocates, and freeing one does nothing. */
struct change simulation_apply(struct simulation *simulation, const struct step *step);

const struct outcome *simulation_outcome(const struct simulation *simulation);
