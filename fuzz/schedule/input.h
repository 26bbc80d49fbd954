/* An input is two bytes of settings, then steps of five. docs/fuzzing.md has the format. */
#pragma once

#include "scheduler.h"

#include <stddef.h>

#define SETTINGS_SIZE 2
#define STEP_SIZE     5
#define STEPS_MAX     96
#define SLOTS         256

/* Stored inputs hold these numbers. */
enum action {
    /* On `count` slots from `slot` on. A slot that is filled is emptied first, but for a realloc.
     */
    DO_MALLOC,
    DO_CALLOC,
    DO_ALIGNED_ALLOC,
    DO_REALLOC,
    DO_FREE,
    DO_LOOK_UP,

    /* On the whole heap. */
    DO_VERIFY,
    DO_WALK,
    DO_STATS,
    DO_TRIM,
    DO_RELEASE_ALL,
    DO_LIMIT_CACHES,

    /* From here on, none is for a signal handler. */
    DO_MALLOC_UNDER_LIBC_LOCK, /* which a fork takes after its handlers have run */
    DO_FORK,
    DO_FORK_INTO_CHILD, /* the rest of the input runs there */
    DO_EXIT,            /* and then free, as libc may */
    DO_RACE_FREE,       /* while the next thread frees the same block */
    DO_RACE_REALLOC,
    DO_PASS_TIME,
    DO_FAIL_SYSTEM_CALLS,
    DO_AUDIT,
    DO_RESUME
};

struct step {
    enum action action;
    unsigned thread;
    unsigned slot, count;
    size_t size;
    struct slice slice;
    bool is_signal;     /* it interrupts the thread's task, and does not wait for its end */
    const void *caller; /* a call site of its own */
};

/* As a value for PICKET_OPTIONS. */
const char *input_options(const uint8_t settings[SETTINGS_SIZE]);

const void *input_call_site(size_t index);
struct step input_step(const uint8_t bytes[STEP_SIZE], size_t index);
void input_print_step(const struct step *step);
