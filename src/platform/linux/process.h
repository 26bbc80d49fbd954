/* What the process allocator needs from libc and the loader about the process as a whole. */
#ifndef PICKET_PLATFORM_LINUX_PROCESS_H
#define PICKET_PLATFORM_LINUX_PROCESS_H

#include <stdbool.h>
#include <stddef.h>

/* NULL if it is unset, or the program has more privileges than its user. Works before libc has
 * been initialised. */
const char *process_trusted_variable(const char *name);

/* Call each of these once. */
void process_on_fork(void (*before)(void), void (*after)(bool in_child));
void process_on_exit(void (*hook)(void));
void process_on_thread_end(void (*hook)(void));

/* Has the hook above run when this thread ends. May allocate. */
void process_watch_this_thread(void);

/* What exit would have written, had the process not been about to abort. */
void process_flush_output(void);

/* The working directory. False if it is gone, or does not fit. */
bool process_directory(char *path, size_t capacity);

#define PROGRAM_NAME_SIZE 16

/* The kernel's name for this thread, at first that of the program. */
void process_name(char name[PROGRAM_NAME_SIZE]);

#endif
