/* The calling thread's life: how it comes by its data, enters and leaves calls, and exits. */
#pragma once

#include "malloc/thread/busy_flag.h"

/* This thread's data if its calls may take the fast path, else NULL. */
extern _Thread_local struct thread_data *fast_path_thread;

/* Sets that anew, after a change to overrides.h. */
void thread_choose_path(void);

/* Takes the busy flag, and waits while the world is stopped. NULL, with nothing to leave, if the
 * call is reentrant, a fork is stuck, or there is no memory for the data. */
struct thread_data *thread_enter(bool allocating);
void thread_leave(struct thread_data *thread);

/* Until its present holder is done. False as registry_lock_for_call is. */
bool thread_wait_for_registry(void);

/* Whether any thread is waiting there. After a fork it may say so wrongly. */
bool thread_others_are_waiting(void);

/* Gives this thread data, if it has none. */
void thread_attach(bool allocating);

/* Gives it back, if it is only borrowed and no call is in progress. */
void thread_detach(void);

/* NULL if it has none now. */
struct thread_data *thread_own_data(void);

/* True for a signal handler or a debugger that interrupted the allocator. */
bool thread_is_in_call(void);

/* Flushes what is reusable. The rest stays in the cache, for the next thread or for maintenance. */
void thread_exit(void);
