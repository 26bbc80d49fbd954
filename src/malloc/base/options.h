/* PICKET_OPTIONS. A new option needs a field here and a row in the table of options.c. */
#pragma once

#include "debug/inject/failure.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)

#define OPTIONS_LENGTH_MAX (16 * KIB)
#define OPTION_PATH_MAX    4096

#define LARGE_MIN (4 * KIB)
#define LARGE_MAX (64 * MIB)

/* The quarantine's size when the user gives none. */
#define QUARANTINE_BY_MODE SIZE_MAX

enum mode {
    MODE_HARDENED,
    MODE_DEBUG,
    MODE_GUARD,
    MODE_EXACT /* guard mode with no slack */
};

enum guard_method {
    GUARD_AUTO,
    GUARD_BY_PROTECTION,
    GUARD_BY_MARKERS
};

/* Numbers and choices alike are size_t, so that one table can describe them. */
struct options {
    size_t mode;
    size_t keep_going;
    size_t quarantine;
    size_t poison_limit;
    size_t verify_every;
    size_t stats;
    size_t leaks;
    size_t holders;
    size_t report_on;
    size_t key;
    size_t large;
    size_t release_delay;
    size_t guard_front;
    size_t sample;
    size_t guard_memory;
    size_t guard_method;
    size_t budget_guards;
    size_t focus;
    size_t libc_checks;
    size_t handle_segv;
    size_t help;
    struct failure_plan fail;
    size_t record_only;
    char record[OPTION_PATH_MAX];
    char log[OPTION_PATH_MAX];
};

typedef void options_printer(const char *text);

/* Starts from the defaults. A bad setting is left out, and `complain` gets one line about it. */
void options_parse(struct options *options, const char *text, options_printer *complain);

/* The same on top of what `options` holds. */
void options_apply(struct options *options, const char *text, options_printer *complain);

void options_explain(options_printer *say);

/* By default small blocks skip the quarantine, since their bins delay reuse too. */
static inline bool options_quarantine_small_blocks(const struct options *options)
{
    return options->mode != MODE_HARDENED || options->quarantine != QUARANTINE_BY_MODE;
}

static inline bool options_guard_every_block(const struct options *options)
{
    return options->mode >= MODE_GUARD;
}

/* Whether blocks are chosen for guards by their stacks. */
static inline bool options_guard_by_stack(const struct options *options)
{
    return options_guard_every_block(options) || options->budget_guards != 0 || options->focus != 0;
}
