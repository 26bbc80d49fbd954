/* The checks as a process ends, in whichever way. If one cannot run, a notice says so. */
#pragma once

#include <signal.h>
#include <stdbool.h>

/* After all destructors. A finding ends the process with SIGABRT, as any call's does. */
void ending_at_exit(void);

/* The others only report, so that the process can end as it would have. `name` is what reports give
 * as having noticed. A search for leaks needs the option too. */
void ending_at_call(const char *name, bool may_search);

/* Given a handler's arguments. A crash is described first. False if the signal has interrupted a
 * call, and will be raised again when that ends. */
bool ending_at_signal(const siginfo_t *info, const void *context, bool may_search);

/* The same checks for the `report_on` option, after which the process goes on. False if this is not
 * the moment. */
bool ending_check_and_go_on(const void *context);

/* That signal, or 0. */
extern _Thread_local volatile sig_atomic_t ending_deferred_signal;
void ending_raise_deferred(void);
