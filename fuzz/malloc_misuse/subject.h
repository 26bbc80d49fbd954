/* The process allocator under test, with what it reports caught and its surroundings made certain:
 * the clock moves only on request, and threads run one at a time. */
#pragma once

#include "debug/report/finding.h"

#include <stdbool.h>

#define THREADS     2
#define BLOCKS_MAX  256
#define REPORTS_MAX 32

enum call_kind {
    CALL_MALLOC,
    CALL_CALLOC,
    CALL_ALIGNED_ALLOC,
    CALL_NEW,
    CALL_NEW_ARRAY,
    CALL_FREE,
    CALL_DELETE,
    CALL_DELETE_ARRAY,
    CALL_REALLOC,
    CALL_USABLE_SIZE,
    CALL_TRIM,
    CALL_RELEASE_ALL, /* as mlockall does */
    CALL_END_THREAD,
    CALL_MAY_READ, /* these two ask picket_process_check_access */
    CALL_MAY_WRITE,
    CALL_READ, /* these two are the program's own load and store of a byte */
    CALL_WRITE,
    CALL_VERIFY, /* as at exit */
    CALL_FIND_LEAKS,
    CALL_KINDS
};

struct program_call {
    enum call_kind kind;
    unsigned thread;
    const void *caller;
    uint8_t *pointer;
    size_t size, alignment;
};

struct report {
    picket_fault fault;
    uintptr_t allocated_at, freed_at; /* return addresses, good for their low 28 bits; or 0 */
    size_t claimed_size;
    bool is_explained; /* for the model to set */
};

struct outcome {
    uint8_t *block;
    size_t answer;
    bool aborted; /* a real process would have ended, and the two above are 0 */
    size_t report_count;
    struct report reports[REPORTS_MAX];
    size_t lost_count;
    const uint8_t *lost[BLOCKS_MAX];
    struct amount leaks_reported;
};

/* Once in a process, before the allocator has served anything. Memory that is mapped by then, the
 * stacks and the model included, holds no roots for the search for leaks. If there will be
 * one, the second thread must not end. */
void subject_start(const char *options, bool will_find_leaks);

/* The outcome lasts until the next call. */
struct outcome *subject_call(const struct program_call *call);

void subject_wait(uint64_t milliseconds);
