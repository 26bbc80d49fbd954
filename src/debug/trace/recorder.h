/* Writes a process's calls as a trace, in the format of docs/traces.md. Addresses are the ids. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Comments in the trace: its second line, and its last if the recorder had to give up. */
#define RECORDER_PROGRAM   "# program: "
#define RECORDER_CUT_SHORT "# cut short: the recorder could not write more"

/* How the notice starts that says why it gave up. */
#define RECORDER_STOPS "recording stops: "

/* This process and those that it forks each write PATH.PID; a relative path counts from the working
 * directory as it is now. If `only` is not 0, just the process with that id does. False after a
 * notice. */
bool recorder_start(const char *path, size_t only);

/* Cuts the padding off the file. Later calls are left out. */
void recorder_finish(void);

/* Whether this is a child that has made no call yet. */
bool recorder_has_just_forked(void);

/* Each adds a line, unless this process does not record or the call interrupted another. Record a
 * free before it happens. An alignment of 0 is the usual one. */
void recorder_allocated(const void *block, size_t size, size_t alignment);
void recorder_freed(const void *block);

/* Call these around a realloc, so that no other thread records its old or its new address first. If
 * the first returns true, other threads wait for the second, whose `block` is NULL after a failure.
 * One of them may be in the loader, so nothing in between may need the loader's locks. */
bool recorder_enter(void);
void recorder_resized(const void *old, const void *block, size_t size);
