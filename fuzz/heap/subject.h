/* The real heap, with hooks that record what it does and check the rules for calling them. */
#ifndef PICKET_FUZZ_SUBJECT_H
#define PICKET_FUZZ_SUBJECT_H

#include "call.h"
#include "input.h"

struct subject {
    picket_heap *heap;
    struct setup setup;
    struct region regions[MAX_REGIONS]; /* in the order they were added */
    size_t region_count;
    bool may_grow; /* through the out-of-memory hook */
    bool locked;
    unsigned locks_taken;

    /* The latest call. */
    picket_owner owner;
    struct outcome outcome;
    struct region granted; /* by the out-of-memory hook */
};

extern struct subject subject;

/* False if the heap was rightly refused. */
bool subject_begin(const struct setup *setup);
void subject_end(void);

const struct outcome *subject_perform(const struct call *call);

/* Checks the status. Returns the new region, or none. */
struct region subject_add_region(uintptr_t buffer, size_t size);

/* The region whose buffer has this byte, or NULL. */
const struct region *subject_region_of(uintptr_t address);

/* How many bytes before a region's first header are sure to hold index and padding alone. */
size_t index_reach(const struct region *region);

#endif
