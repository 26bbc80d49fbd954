/* Allocation that cannot fail: without memory, each of these ends the process with a message. What
 * they return is the caller's to free. */
#pragma once

#include "core/text.h"

#include <stddef.h>

/* Passes on the result of another function that allocates. */
void *must_have(void *memory) __attribute__((returns_nonnull));

void *resize_array(void *array, size_t count, size_t size) __attribute__((returns_nonnull));
void *zeroed_array(size_t count, size_t size) __attribute__((returns_nonnull));

/* A terminated copy of `length` bytes. */
char *copy_text(const char *text, size_t length);
char *copy_string(const char *text);
char *copy_or_null(const char *text);

char *format_string(const char *format, ...) PRINTF_LIKE(1, 2);
