/* The kernel has one handler, ours, for each signal that the program handles and for those that
 * would end it. What the program set is kept here, and is what it reads back. */
#pragma once

#include <signal.h>
#include <stdbool.h>

/* Any handler may be called as this, as the kernel does. */
typedef void full_handler(int number, siginfo_t *info, void *context);

void actions_start(full_handler *handler);

/* Whether the heap is checked before the default action of this signal. */
bool actions_end_with_checks(int number);

/* The program's. Call the second before that, in case it was set for one signal only. */
sighandler_t actions_handler(int number);
void actions_use(int number);

/* A new program inherits an ignored SIGSEGV only if the kernel knows of it. Call the first before
 * starting one, and the second after. */
void actions_reveal(void);
void actions_hide(void);
