/* The commonest functions that give the kernel a path, which it would refuse without a word at a
 * guard. */
#include "intercept/libc/check.h"

#include <fcntl.h>
#include <stdarg.h>

#define TAKES_PATH(type, name, parameters, arguments)                                              \
    CHECKED(NARROW, type, name, parameters, arguments, check_string(call, path, NO_LIMIT))

/* clang-format off */
TAKES_PATH(void *, fopen, (const char *path, const char *mode), (path, mode))
TAKES_PATH(void *, fopen64, (const char *path, const char *mode), (path, mode))
TAKES_PATH(void *, opendir, (const char *path), (path))
TAKES_PATH(int, stat, (const char *path, void *status), (path, status))
TAKES_PATH(int, stat64, (const char *path, void *status), (path, status))
TAKES_PATH(int, access, (const char *path, int mode), (path, mode))
TAKES_PATH(int, unlink, (const char *path), (path))
TAKES_PATH(int, __open_2, (const char *path, int flags), (path, flags))
TAKES_PATH(int, __open64_2, (const char *path, int flags), (path, flags))
/* clang-format on */

static mode_t mode_for(int flags, va_list rest)
{
    return (flags & O_CREAT) != 0 || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(rest, mode_t) : 0;
}

#define OPENER(name)                                                                               \
    WRAPPER(int, name, (const char *path, int flags, ...))                                         \
    {                                                                                              \
        va_list rest;                                                                              \
        va_start(rest, flags);                                                                     \
        const mode_t mode = mode_for(flags, rest);                                                 \
        va_end(rest);                                                                              \
        check_string(CALL(name, NARROW), path, NO_LIMIT);                                          \
        return NEXT(name)(path, flags, mode);                                                      \
    }

OPENER(open)
OPENER(open64)
