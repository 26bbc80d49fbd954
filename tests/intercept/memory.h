/* How much this process has mapped, and running out of it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

size_t memory_mapped(void);

/* From now on only so many more bytes can be mapped; or with SIZE_MAX, as many as at first. */
void memory_leave(size_t bytes);

/* Whether all of the 8 bytes from `address` on can be read. */
bool memory_is_readable(const void *address);

/* A new page that cannot be touched, between two that can. */
char *memory_closed_page(void);
