/* The shell's commands. To add one, write it and give it a row in session.c. */
#pragma once

#include "cli/shell/session.h"

/* `words` are its operands, as many as its row allows, then NULL. False after an error message. */
typedef bool verb(struct session *session, char **words);

/* calls.c */
verb verb_alloc, verb_calloc, verb_aligned, verb_realloc, verb_retry, verb_free, verb_size,
    verb_drain;

/* bytes.c */
verb verb_write, verb_flip, verb_peek;

/* views.c */
verb verb_dump, verb_stats, verb_verify;

/* setup.c */
verb verb_log, verb_policy, verb_region, verb_reset;
