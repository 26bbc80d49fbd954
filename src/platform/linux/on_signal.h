/* Doing work when a signal comes, at a moment that suits. */
#pragma once

#include <stdbool.h>

/* Returns false to be called again in a millisecond. `context` is a handler's third argument. */
typedef bool signal_work(const void *context);

/* Call it once. The work runs in a handler, with other signals blocked. False if the signal cannot
 * be caught. */
bool on_signal_install(int number, signal_work *work);
