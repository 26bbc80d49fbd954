/* The programs and libraries that stacks have passed through. A module outlives its library, so
 * that a frame can still be named after dlclose. */
#pragma once

#include "core/atomics.h"
#include "platform/linux/loader.h"

#include <stdbool.h>
#include <stdint.h>

struct module {
    struct module *next;
    uintptr_t start, bias;
    const uint8_t *unwind_index;
    bool is_loader;
    bool is_hidden; /* libpicket-intercept.so, whose frames are not the program's */
    bool loaded;    /* atomic */
    uint8_t build_id_size;
    uint8_t build_id[BUILD_ID_MAX];
    char path[];
};

/* Goes up when a known module is found to be gone: what was learnt about addresses is then void. */
extern unsigned modules_unloaded;

/* NULL for an address in no module, such as generated code. Takes locks as loader_find does. */
const struct module *module_at(uintptr_t address);

/* Looks for modules that are gone. The loader frees memory after it unmaps a library and before it
 * can map another, so calling this whenever the loader calls the allocator misses none. */
void modules_review(void);
