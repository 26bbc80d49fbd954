/* Telling the user about a finding. Nothing here allocates, changes errno or ends the process, and
 * all of it may be called from any thread, a signal handler, or the child of a fork. */
#ifndef PICKET_DEBUG_REPORT_H
#define PICKET_DEBUG_REPORT_H

#include "debug/stack.h"

#include <picket/fault.h>

#include <stdbool.h>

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

/* Sends reports to a file instead of standard error. %p in `pattern` stands for the id of the
 * process that writes. A relative path counts from the working directory as it is now. */
void report_to_file(const char *pattern);

/* Both return false if `picket run` has a rule that suppresses the report. The program should then
 * go on as if nothing had been found. A leak is all the lost blocks from one place. */
bool report_finding(const struct finding *finding);
bool report_leak(size_t bytes, size_t blocks, struct origin allocated);

/* Writes "picket: note: ", then `text`, which may have several lines and ends without a newline.
 * Bytes other than newlines and printable ASCII are shown escaped. */
void report_notice(const char *text);

/* The same, with a stack's frames below it. */
void report_notice_at(const char *text, stack_id stack);

#endif
