/* `KEEP_ERRNO;` puts errno back as it was when the enclosing block ends. */
#ifndef PICKET_PLATFORM_LINUX_KEEP_ERRNO_H
#define PICKET_PLATFORM_LINUX_KEEP_ERRNO_H

#include <errno.h>

static inline void restore_errno(const int *saved)
{
    errno = *saved;
}

#define KEEP_ERRNO const int kept_errno __attribute__((cleanup(restore_errno), unused)) = errno

#endif
