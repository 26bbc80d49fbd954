/* Making libc's own table of symbols lead to this library.
 *
 * A plugin that is opened with RTLD_DEEPBIND looks in libc first, and would mix libc's allocator
 * with ours. Nothing else of the loader's can be told otherwise. */
#pragma once

#include <stddef.h>

/* Does so for each name whose definition in use is this library's. Call it at start-up. It does
 * nothing where the table shares its pages with code, or cannot be written. */
void libc_symbols_redirect(const char *const *names, size_t count);
