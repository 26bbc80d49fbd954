/* Building the value of PICKET_OPTIONS that a command is given. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* All zeros is empty; free `text` when done. */
struct library_options {
    char *text;
    size_t length;
};

/* Adds KEY=VALUE. Of two values for a key, the later counts. */
void library_option(struct library_options *options, const char *key, const char *value);
void library_number(struct library_options *options, const char *key, uint64_t value);

/* The same, unless the value is 0. */
void library_number_if_set(struct library_options *options, const char *key, uint64_t value);

/* Adds what the user has in PICKET_OPTIONS. */
void library_inherit(struct library_options *options);
