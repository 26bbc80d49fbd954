/* Where libraries lay that have been unloaded. A bare address from there may not be that of the
 * library that lies there now. Nothing here locks. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The loader's own code, or nothing. */
extern struct loader_code {
    uintptr_t start;
    size_t size;
} unloaded_loader_code;

/* Call it at start-up. */
void unloaded_find_loader(void);

static inline bool unloaded_caller_is_loader(const void *caller)
{
    return (uintptr_t)caller - unloaded_loader_code.start < unloaded_loader_code.size;
}

/* For a live block that the loader is about to free. It may be its record of a library. */
void unloaded_note_free(const void *block, size_t size);

bool unloaded_covers(uintptr_t address);
