/* The one check behind gcc's callbacks and the wrappers of libc. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#ifdef __SANITIZE_ADDRESS__
#error "Picket must not check itself: compile it with -fno-sanitize=all"
#endif

#if defined(_FORTIFY_SOURCE) && _FORTIFY_SOURCE > 0
#error "A fortified memcpy would come back to its own wrapper: compile with -U_FORTIFY_SOURCE"
#endif

/* Takes no lock, and writes to no heap. `caller` is where the checking function will return to. */
void pk_access_check(const void *address, size_t size, bool is_write, const void *caller);

#define CALLER __builtin_return_address(0)
