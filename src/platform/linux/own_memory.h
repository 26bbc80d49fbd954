/* The one source of Picket's own memory. It knows its ranges, so that the search for leaks can pass
 * over them. It takes no lock, and so works in a signal handler and in the child of a fork. */
#pragma once

#include <stddef.h>

/* Zeroed memory, or NULL. */
void *own_memory_map(size_t size);

/* The same, but a forked child finds it zeroed again. NULL before Linux 4.14. */
void *own_memory_map_unforked(size_t size);

/* Whole pages at a multiple of `alignment`. The page before them is a guard, if the process can
 * spare a mapping for that. */
void *own_memory_map_guarded(size_t size, size_t alignment);

/* For the result of any of those, or NULL. */
void own_memory_unmap(void *start);

/* Exact only while no other thread runs. */
void own_memory_visit(void (*visit)(const void *start, size_t size, void *context), void *context);
