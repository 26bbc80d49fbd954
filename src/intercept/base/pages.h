/* Memory that is not the heap's. A search for leaks reads it, as it does the program's mappings. */
#pragma once

#include <stddef.h>

/* Zeroed, or NULL. Neither changes errno. */
void *pages_map(size_t size);
void pages_unmap(void *start, size_t size);
