/* What the code at a return address tells about the call. It takes locks only as loader_find does.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* The one address in loaded code that has these low bits and follows a call, or 0. */
uintptr_t call_site_find(uintptr_t low_bits, uintptr_t mask);

/* Whether the call before `return_address` went straight to this library, and not to a function
 * that then jumped here. Where the instructions are not understood, it is taken to have. */
bool call_site_is_direct(uintptr_t return_address);
