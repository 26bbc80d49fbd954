/* Writes a process's calls as a trace, in the format of docs/traces.md. Addresses are the ids. */
#ifndef PICKET_DEBUG_TRACE_RECORDER_H
#define PICKET_DEBUG_TRACE_RECORDER_H

#include <stdbool.h>
#include <stddef.h>

/* Comments in the trace: its second line, and its last if the recorder had to give up. */
#define RECORDER_PROGRAM   "# program: "
#define RECORDER_CUT_SHORT "# cut short: the recorder could not write more"

/* How the notice starts that says why it gave up. */
#define RECORDER_STOPS "recording stops: "

/* This process and those that it forks each write PATH.PID; a relative path counts from the working
 * directory as it is now. If `only` is not 0, just the process with that id does. */
void recorder_start(const char *path, size_t only);

/* Tidies the file. Later calls are left out. */
void recorder_finish(void);

/* No other thread's line comes between these two. False, with nothing held, if this process does
 * not record, or if this call interrupted another. */
bool recorder_enter(void);
void recorder_leave(void);

/* Each adds a line, between those two. An alignment of 0 is the usual one. */
void recorder_allocated(const void *block, size_t size, size_t alignment);
void recorder_resized(const void *old, const void *block, size_t size);
void recorder_freed(const void *block);

#endif
