/* Checking a format of printf, the strings that it prints and the counts that it stores. */
#pragma once

#include "intercept/libc/check.h"

#include <stdarg.h>

/* It stops at a conversion that libc does not define, and after 64 arguments. `values` is copied.
 */
void format_check(struct call call, const void *format, va_list values);
