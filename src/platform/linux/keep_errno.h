/* `KEEP_ERRNO;` puts errno back as it was when the enclosing block ends. */
#pragma once

#include <errno.h>

static inline void restore_errno(const int *saved)
{
    errno = *saved;
}

#define KEEP_ERRNO const int kept_errno __attribute__((cleanup(restore_errno), unused)) = errno
