/* The kernel kills a thread that faults with SIGSEGV blocked, and a guard would get no report. So
 * when a thread blocks it, that is only noted: the thread "hides" SIGSEGV. */
#pragma once

#include <signal.h>
#include <stdbool.h>
#include <stdint.h>

struct hiding {
    bool is_on;

    /* The other signals that were blocked with it. If one no longer is, then the mask has been
     * replaced behind our back, as Go does by a system call, and the note is void. */
    uint64_t witnesses;

    pid_t void_in; /* a child of vfork, which shares this note with its parent */
};

/* A handler saves this, as the kernel saves the mask. */
extern _Thread_local struct hiding mask_hiding;

/* Whether the program has SIGSEGV blocked in this thread, if `real` is the kernel's mask. */
bool mask_hides_segv(const sigset_t *real);

/* If SIGSEGV is really blocked, it is hidden instead. */
void mask_adopt(void);

/* The reverse, so that a new thread or program inherits it. Returns whether it was hidden. */
bool mask_reveal(void);
