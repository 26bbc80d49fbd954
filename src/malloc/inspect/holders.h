/* The `holders` option: where the live memory was allocated. */
#pragma once

#include <stddef.h>

/* Gives notice of the sites that hold the most, at most `count` of them, with how each has changed
 * since the last call. Does nothing for 0. One thread at a time. */
void holders_report(size_t count);
