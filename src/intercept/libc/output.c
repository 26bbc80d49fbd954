/* The functions that write memory to a file or a socket. */
#include "intercept/libc/check.h"

#include <limits.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/uio.h>

/* The kernel refuses a list that is too long or is nowhere, and the call must fail as it would. */
static void check_parts(struct call call, const struct iovec *parts, size_t count)
{
    if (count > IOV_MAX || !check_record(call, parts, count * sizeof *parts)) {
        return;
    }
    for (size_t i = 0; i < count; i++) {
        check_range(call, READ, parts[i].iov_base, parts[i].iov_len);
    }
}

static void check_message(struct call call, const struct msghdr *message)
{
    if (check_record(call, message, sizeof *message)) {
        check_parts(call, message->msg_iov, message->msg_iovlen);
    }
}

/* clang-format off */
CHECKED(NARROW, int, puts, (const char *string), (string), check_string(call, string, NO_LIMIT))
CHECKED(NARROW, int, fputs, (const char *string, FILE *stream),
        (string, stream), check_string(call, string, NO_LIMIT))
CHECKED(NARROW, int, fputs_unlocked, (const char *string, FILE *stream),
        (string, stream), check_string(call, string, NO_LIMIT))
CHECKED(WIDE, int, fputws, (const wchar_t *string, FILE *stream),
        (string, stream), check_string(call, string, NO_LIMIT))
CHECKED(NARROW, size_t, fwrite, (const void *from, size_t size, size_t count, FILE *stream),
        (from, size, count, stream), check_range(call, READ, from, product(size, count)))
CHECKED(NARROW, size_t, fwrite_unlocked,
        (const void *from, size_t size, size_t count, FILE *stream),
        (from, size, count, stream), check_range(call, READ, from, product(size, count)))
CHECKED(NARROW, ssize_t, write, (int file, const void *from, size_t size),
        (file, from, size), check_range(call, READ, from, size))
CHECKED(NARROW, ssize_t, pwrite, (int file, const void *from, size_t size, long offset),
        (file, from, size, offset), check_range(call, READ, from, size))
CHECKED(NARROW, ssize_t, pwrite64, (int file, const void *from, size_t size, off64_t offset),
        (file, from, size, offset), check_range(call, READ, from, size))
CHECKED(NARROW, ssize_t, send, (int file, const void *from, size_t size, int flags),
        (file, from, size, flags), check_range(call, READ, from, size))
CHECKED(NARROW, ssize_t, sendto,
        (int file, const void *from, size_t size, int flags, const void *peer, socklen_t length),
        (file, from, size, flags, peer, length), check_range(call, READ, from, size))
CHECKED(NARROW, ssize_t, writev, (int file, const struct iovec *parts, int count),
        (file, parts, count), check_parts(call, parts, (size_t)count))
CHECKED(NARROW, ssize_t, pwritev, (int file, const struct iovec *parts, int count, long offset),
        (file, parts, count, offset), check_parts(call, parts, (size_t)count))
CHECKED(NARROW, ssize_t, pwritev64,
        (int file, const struct iovec *parts, int count, off64_t offset),
        (file, parts, count, offset), check_parts(call, parts, (size_t)count))
CHECKED(NARROW, ssize_t, pwritev2,
        (int file, const struct iovec *parts, int count, long offset, int flags),
        (file, parts, count, offset, flags), check_parts(call, parts, (size_t)count))
CHECKED(NARROW, ssize_t, pwritev64v2,
        (int file, const struct iovec *parts, int count, off64_t offset, int flags),
        (file, parts, count, offset, flags), check_parts(call, parts, (size_t)count))
CHECKED(NARROW, ssize_t, sendmsg, (int file, const struct msghdr *message, int flags),
        (file, message, flags), check_message(call, message))
/* clang-format on */
