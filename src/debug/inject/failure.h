/* Which allocations are made to fail, so that a program's error paths run. */
#pragma once

#include "debug/unwind/depot.h"

#include <stdbool.h>

#define FAILURE_RATE_SCALE 1000000

/* How the two notices start. Each goes on with a stack's name, and has its frames below. */
#define FAILURE_LISTED "an allocation comes from stack "
#define FAILURE_MADE   "failing on purpose, from stack "

/* A 0 turns its field off. */
struct failure_plan {
    size_t nth;         /* from 1 */
    size_t per_million; /* the chance of each */
    size_t seed;
    size_t stack; /* the first from the stack of this name */
    size_t list;  /* give notice of each stack, when it first allocates */
};

/* Call once. False if the plan asks for nothing. */
bool failure_start(const struct failure_plan *plan);

/* Counts an allocation, and says whether it is to fail. Any thread may call it. Of the failures
 * from one stack, the first gets a notice. */
bool failure_strikes(stack_id stack, size_t size);
