/* The functions that fill memory from a file or a socket. They are judged by what they store, since
 * a correct program may offer more room than it has. Such a call gets a bounce buffer: the kernel
 * would stop at a guard without a word, and how much it had to store would never be known. */
#include "intercept/base/pages.h"
#include "intercept/libc/check.h"
#include "platform/linux/keep_errno.h"

#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/uio.h>

/* Of an overflow, this much is seen. */
#define EXCESS_MAX ((size_t)64 * 1024)

struct input {
    struct call call;
    void *destination;
    size_t offered;
    void *buffer; /* what libc is given: the destination, or a bounce buffer */
    size_t size;
    bool may_overflow;
};

static struct input input_begin(struct call call, void *to, size_t size)
{
    const size_t room = check_room(call, to);
    struct input input = {call, to, size, to, size, size > room};
    if (input.may_overflow) {
        const size_t length = smaller(size, room + EXCESS_MAX);
        void *bounce = pages_map(length);
        input.buffer = bounce != NULL ? bounce : to;
        input.size = bounce != NULL ? length : size;
    }
    return input;
}

static bool is_bounced(const struct input *input)
{
    return input->buffer != input->destination;
}

static void input_end(const struct input *input, size_t stored)
{
    if (input->may_overflow) {
        const bool was_cut = stored == input->size && stored < input->offered;
        check_range(input->call, was_cut ? WRITE_ON : WRITE, input->destination, stored);
    }
    if (is_bounced(input)) {
        (void)LIBC(memcpy)(input->destination, input->buffer, stored);
        pages_unmap(input->buffer, input->size);
    }
}

/* libc ends the process for offering more than the capacity that the compiler saw. */
static void check_capacity(struct call call, const void *to, size_t size, size_t capacity)
{
    check_range(call, WRITE, to, size > capacity ? size : 0);
}

/* 0 if it is no socket. */
static int socket_option(int file, int name)
{
    KEEP_ERRNO;
    int value = 0;
    (void)getsockopt(file, SOL_SOCKET, name, &value, &(socklen_t){sizeof value});
    return value;
}

/* With MSG_TRUNC a stream stores nothing, unless it is local. A datagram gives its whole length. */
static bool discards(int file, int flags)
{
    return (flags & MSG_TRUNC) != 0 && socket_option(file, SO_TYPE) == SOCK_STREAM &&
           socket_option(file, SO_DOMAIN) != AF_UNIX;
}

#define READER(name, parameters, arguments, stores_nothing, capacity)                              \
    WRAPPER(ssize_t, name, parameters)                                                             \
    {                                                                                              \
        if ((stores_nothing) || size > (capacity)) {                                               \
            check_capacity(CALL(name, NARROW), to, size, capacity);                                \
            return NEXT(name)(UNPACK arguments);                                                   \
        }                                                                                          \
        const struct input input = input_begin(CALL(name, NARROW), to, size);                      \
        to = input.buffer;                                                                         \
        size = input.size;                                                                         \
        const ssize_t result = NEXT(name)(UNPACK arguments);                                       \
        input_end(&input, result > 0 ? smaller((size_t)result, size) : 0);                         \
        return result;                                                                             \
    }

/* clang-format off */
READER(read, (int file, void *to, size_t size), (file, to, size), false, NO_LIMIT)
READER(__read_chk, (int file, void *to, size_t size, size_t capacity),
       (file, to, size, capacity), false, capacity)
READER(pread, (int file, void *to, size_t size, long offset),
       (file, to, size, offset), false, NO_LIMIT)
READER(__pread_chk, (int file, void *to, size_t size, long offset, size_t capacity),
       (file, to, size, offset, capacity), false, capacity)
READER(pread64, (int file, void *to, size_t size, off64_t offset),
       (file, to, size, offset), false, NO_LIMIT)
READER(__pread64_chk, (int file, void *to, size_t size, off64_t offset, size_t capacity),
       (file, to, size, offset, capacity), false, capacity)
READER(recv, (int file, void *to, size_t size, int flags),
       (file, to, size, flags), discards(file, flags), NO_LIMIT)
READER(__recv_chk, (int file, void *to, size_t size, size_t capacity, int flags),
       (file, to, size, capacity, flags), discards(file, flags), capacity)
READER(recvfrom, (int file, void *to, size_t size, int flags, void *peer, socklen_t *length),
       (file, to, size, flags, peer, length), discards(file, flags), NO_LIMIT)
READER(__recvfrom_chk,
       (int file, void *to, size_t size, size_t capacity, int flags, void *peer, socklen_t *length),
       (file, to, size, capacity, flags, peer, length), discards(file, flags), capacity)
READER(getrandom, (void *to, size_t size, unsigned flags), (to, size, flags), false, NO_LIMIT)
READER(readlink, (const char *path, void *to, size_t size), (path, to, size), false, NO_LIMIT)
/* clang-format on */

WRAPPER(char *, getcwd, (char *to, size_t size))
{
    const struct input input = input_begin(CALL(getcwd, NARROW), to, size);
    char *path = NEXT(getcwd)(input.buffer, input.size);
    input_end(&input, path != NULL ? LIBC(strlen)(path) + 1 : 0);
    return path != NULL && to != NULL ? to : path;
}

/* Byte by byte, so that part of an item is not lost in the bounce buffer. */
static size_t read_items(struct call call, __typeof__(&fread) get_items, void *to, size_t size,
                         size_t count, FILE *stream)
{
    const struct input input = input_begin(call, to, product(size, count));
    if (!input.may_overflow) {
        return get_items(to, size, count, stream);
    }
    const size_t stored = get_items(input.buffer, 1, input.size, stream);
    input_end(&input, stored);
    return stored / size;
}

/* A line may hold zeros, so its end is the last one in a buffer that had none. */
static char *read_line(struct call call, __typeof__(&fgets) get_line, char *to, int size,
                       FILE *stream)
{
    const struct input input = input_begin(call, to, size > 0 ? (size_t)size : 0);
    if (!is_bounced(&input)) {
        return get_line(to, size, stream);
    }
    const char *line =
        get_line(LIBC(memset)(input.buffer, '-', input.size), (int)input.size, stream);
    const char *end = line != NULL ? LIBC(memrchr)(line, '\0', input.size) : NULL;
    input_end(&input, end != NULL ? (size_t)(end - line) + 1 : 0);
    return line != NULL ? to : NULL;
}

#define STREAM_READERS(items, line)                                                                \
    WRAPPER(size_t, items, (void *to, size_t size, size_t count, FILE *stream))                    \
    {                                                                                              \
        return read_items(CALL(items, NARROW), NEXT(items), to, size, count, stream);              \
    }                                                                                              \
    WRAPPER(size_t, __##items##_chk,                                                               \
            (void *to, size_t capacity, size_t size, size_t count, FILE *stream))                  \
    {                                                                                              \
        check_capacity(CALL(items, NARROW), to, product(size, count), capacity);                   \
        return product(size, count) > capacity                                                     \
                   ? NEXT(__##items##_chk)(to, capacity, size, count, stream)                      \
                   : read_items(CALL(items, NARROW), NEXT(items), to, size, count, stream);        \
    }                                                                                              \
    WRAPPER(char *, line, (char *to, int size, FILE *stream))                                      \
    {                                                                                              \
        return read_line(CALL(line, NARROW), NEXT(line), to, size, stream);                        \
    }                                                                                              \
    WRAPPER(char *, __##line##_chk, (char *to, size_t capacity, int size, FILE *stream))           \
    {                                                                                              \
        const size_t room = check_room(CALL(line, NARROW), to);                                    \
        return size > 0 && (size_t)size > room && capacity >= room                                 \
                   ? read_line(CALL(line, NARROW), NEXT(line), to, size, stream)                   \
                   : NEXT(__##line##_chk)(to, capacity, size, stream);                             \
    }

STREAM_READERS(fread, fgets)
STREAM_READERS(fread_unlocked, fgets_unlocked)

/* These have no bounce buffer. A part that is larger than its block has overflowed if the block was
 * filled, or if the kernel met its guard. */
static ssize_t check_parts(struct call call, const struct iovec *parts, size_t count,
                           ssize_t result)
{
    const bool met_guard =
        result < 0 && errno == EFAULT && check_record(call, parts, count * sizeof *parts);
    size_t left = met_guard ? NO_LIMIT : (size_t)(result > 0 ? result : 0);
    for (size_t i = 0; i < count && left != 0 && check_is_on(call); i++) {
        const size_t room = check_room(call, parts[i].iov_base);
        if (parts[i].iov_len > room && left >= room) {
            check_refuse(call, WRITE_ON, parts[i].iov_base, room + 1);
        }
        left -= smaller(left, parts[i].iov_len);
    }
    return result;
}

#define PARTS_READER(name, parameters, arguments)                                                  \
    WRAPPER(ssize_t, name, parameters)                                                             \
    {                                                                                              \
        return check_parts(CALL(name, NARROW), parts, (size_t)count,                               \
                           NEXT(name)(UNPACK arguments));                                          \
    }

PARTS_READER(readv, (int file, const struct iovec *parts, int count), (file, parts, count))
PARTS_READER(preadv, (int file, const struct iovec *parts, int count, long offset),
             (file, parts, count, offset))
PARTS_READER(preadv64, (int file, const struct iovec *parts, int count, off64_t offset),
             (file, parts, count, offset))
PARTS_READER(preadv2, (int file, const struct iovec *parts, int count, long offset, int flags),
             (file, parts, count, offset, flags))
PARTS_READER(preadv64v2,
             (int file, const struct iovec *parts, int count, off64_t offset, int flags),
             (file, parts, count, offset, flags))

WRAPPER(ssize_t, recvmsg, (int file, struct msghdr *message, int flags))
{
    const ssize_t result = NEXT(recvmsg)(file, message, flags);
    const struct call call = CALL(recvmsg, NARROW);
    const bool can_tell = result >= 0
                              ? !discards(file, flags)
                              : errno == EFAULT && check_record(call, message, sizeof *message);
    return can_tell ? check_parts(call, message->msg_iov, message->msg_iovlen, result) : result;
}
