/* Waiting on a word that other processes share. Neither function changes errno. */
#pragma once

#include "platform/linux/keep_errno.h"

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <unistd.h>

/* From the kernel's interface; not every libc comes with its headers. */
#define FUTEX_WAIT_SHARED  0
#define FUTEX_WAKE_SHARED  1
#define FUTEX_WAIT_PRIVATE 128
#define FUTEX_WAKE_PRIVATE 129

/* Sleeps while `*word` is `seen`, for under a second. False if the time ran out, or it cannot wait.
 */
static inline bool futex_wait_shared(uint32_t *word, uint32_t seen, unsigned milliseconds)
{
    KEEP_ERRNO;
    const long timeout[2] = {0, (long)milliseconds * 1000000};
    return syscall(SYS_futex, word, FUTEX_WAIT_SHARED, seen, timeout) == 0 || errno == EAGAIN ||
           errno == EINTR;
}

static inline void futex_wake_shared(uint32_t *word)
{
    KEEP_ERRNO;
    (void)syscall(SYS_futex, word, FUTEX_WAKE_SHARED, INT_MAX);
}
