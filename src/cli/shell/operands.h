/* Reading a command's words. Each is false after an error that names the operand as `what`. */
#pragma once

#include "cli/shell/session.h"

bool read_amount(const struct session *session, const char *what, const char *word,
                 uint64_t maximum, uint64_t *amount);
bool read_size(const struct session *session, const char *what, const char *word, size_t *size);

/* A size with an optional sign. */
bool read_offset(const struct session *session, const char *word, int64_t *offset);

/* `3` or `slot[3]`, of a slot that exists. */
bool read_slot(const struct session *session, char *word, size_t *slot);

/* The same, optionally with an offset attached: `3+16`. */
bool read_pointer(const struct session *session, char *word, size_t *slot, int64_t *offset);
