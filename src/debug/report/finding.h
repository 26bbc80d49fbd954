/* A fault, with all else that its report shows. */
#pragma once

#include "debug/unwind/depot.h"

#include <picket/fault.h>

/* A place in the program: a whole stack, or else one return address, or neither if unknown. */
struct origin {
    stack_id stack;
    uintptr_t return_address;
};

#define EXCERPT_SIZE 48

/* Memory around the damage, as it was found. */
struct excerpt {
    uintptr_t start;
    size_t size;      /* 0 if there is nothing to show */
    uint64_t damaged; /* bit i is set if bytes[i] is not what it should be */
    uint8_t bytes[EXCERPT_SIZE];
};

struct finding {
    picket_fault fault; /* its owner tags mean nothing here: see the origins */
    struct origin noticed, allocated, freed;
    struct excerpt excerpt;
    size_t claimed_size;                        /* for a wrong size */
    const char *allocated_with, *released_with; /* for a mismatch: "malloc", "delete[]", ... */
};
