/* A fault, with all else that its report shows. */
#pragma once

#include "debug/unwind/depot.h"

#include <picket/fault.h>

/* A place in the program: a whole stack, or else one return address, or neither if unknown. */
struct origin {
    stack_id stack;
    uintptr_t return_address;
    uint32_t thread; /* as process_thread_id gives it, or 0 if unknown */
};

#define EXCERPT_SIZE 48

/* Memory around the damage, as it was found. */
struct excerpt {
    uintptr_t start;
    size_t size;      /* 0 if there is nothing to show */
    uint64_t damaged; /* bit i is set if bytes[i] is not what it should be */
    uint8_t bytes[EXCERPT_SIZE];
};

/* What the program asked for, where a check has judged that before it happened. */
struct checked_access {
    const char *function; /* of libc, or NULL */
    const void *address;
    size_t size;
    bool is_write;
    bool is_at_least; /* the call would go on for as long as a string does */
};

struct finding {
    picket_fault fault; /* its owner tags mean nothing here: see the origins */
    struct origin noticed, allocated, freed;
    struct excerpt excerpt;
    const char *noticed_by;       /* in place of the operation's name, or NULL */
    const char *remark;           /* a sentence more, or NULL */
    size_t focus;                 /* what to give `picket run --focus`, or 0 */
    struct checked_access access; /* its size is 0 if there is none; in an overlap, the source */
    size_t claimed_size;          /* for a wrong size */
    const char *allocated_with, *released_with; /* for a mismatch: "malloc", "delete[]", ... */
};

struct amount {
    size_t bytes, blocks;
};

struct leak {
    struct amount own;      /* all the lost blocks from one place */
    struct amount indirect; /* lost blocks from elsewhere that hang from them */
    struct origin allocated;
};
