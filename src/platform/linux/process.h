/* What the process allocator needs from libc and the loader about the process as a whole. */
#pragma once

#include "core/text.h"

#include <stdbool.h>

/* NULL if it is unset, or the program has more privileges than its user. Works before libc has
 * been initialised. */
const char *process_trusted_variable(const char *name);

/* As the process was started, cut to a few hundred bytes. Empty where libc does not say. */
const char *process_command_line(void);

/* Call each of these once. */
void process_on_fork(void (*before)(void), void (*after)(bool in_child));
void process_on_exit(void (*hook)(void *unused));
void process_on_thread_end(void (*hook)(void *unused));

/* Whether this process was made without the fork handlers, and so may share its parent's memory. */
bool process_is_vfork_child(void);

/* Has the hook of process_on_thread_end run when this thread ends. May allocate. */
void process_watch_this_thread(void);

/* Writes what it can of the program's buffered output without waiting, so that it precedes a
 * report. */
void process_flush_output(void);

/* Writes all of it, for a process that is to abort from within exit. */
void process_flush_as_exit_would(void);

/* Starts the empty `text` with the working directory and a slash, if `path` is relative and the
 * directory is known. */
void process_add_directory(struct text *text, const char *path);

#define MAIN_THREAD UINT32_MAX

/* The kernel's id of this thread, or MAIN_THREAD. A forked child has only the latter. */
uint32_t process_thread_id(void);

/* The clock of this thread's time on a processor, which is never 0; and its nanoseconds. */
int process_thread_clock(void);
uint64_t process_read_clock(int clock);

#define PROGRAM_NAME_SIZE 100

/* The kernel's name for this thread, at first that of the program. The kernel keeps 15 bytes; the
 * rest comes from the path that was executed. A name that does not fit ends in "...". */
void process_name(char name[PROGRAM_NAME_SIZE]);
