/* The notice of a crash: the signal, the address and what it is, and the stack. */
#pragma once

#include <signal.h>

/* Given a handler's arguments. */
void crash_describe(const siginfo_t *info, const void *context);
