/* The one handler that the kernel calls. */
#pragma once

#include <signal.h>

void delivery_handle(int number, siginfo_t *info, void *context);
