/* What the functions for files and sockets touch, to the byte. */
#include "blocks.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

/* NOLINTBEGIN: each function is called for its own sake, with whatever it is known for */
ssize_t __read_chk(int file, void *into, size_t size, size_t capacity);
size_t __fread_chk(void *into, size_t capacity, size_t size, size_t count, FILE *stream);
char *__fgets_chk(char *into, size_t capacity, int size, FILE *stream);

#define LINES "ab\0c\nd"

static int file(void)
{
    const int made = memfd_create("lines", 0);
    REQUIRE(pwrite(made, LINES, 6, 0) == 6);
    return made;
}

static FILE *stream(void)
{
    return fdopen(file(), "r+");
}

static int socket_of(int type)
{
    int ends[2];
    REQUIRE(socketpair(AF_UNIX, type | SOCK_NONBLOCK, 0, ends) == 0 &&
            write(ends[1], LINES, 6) == 6);
    return ends[0];
}

#define PARTS(start, size)                                                                         \
    (struct iovec[])                                                                               \
    {                                                                                              \
        {(char[2]){0}, 2},                                                                         \
        {                                                                                          \
            start, size                                                                            \
        }                                                                                          \
    }
#define MESSAGE(parts)                                                                             \
    &(struct msghdr)                                                                               \
    {                                                                                              \
        .msg_iov = parts, .msg_iovlen = 2                                                          \
    }

TEST(output_reads_all_that_it_is_given)
{
    TOUCHES(10, 0, fputs(from, stream()) >= 0);
    TOUCHES(10, 0, fputs_unlocked(from, stream()) >= 0);
    TOUCHES_WIDE(10, 0, fputws(wide_from, stream()) >= 0);
    TOUCHES(6, 0, fwrite(from, 2, 3, stream()) == 3);
    TOUCHES(6, 0, write(file(), from, 6) == 6);
    TOUCHES(6, 0, pwrite64(file(), from, 6, 1) == 6);
    TOUCHES(6, 0, send(socket_of(SOCK_STREAM), from, 6, 0) == 6);
    TOUCHES(6, 0, sendto(socket_of(SOCK_STREAM), from, 6, 0, NULL, 0) == 6);
    TOUCHES(6, 0, writev(file(), PARTS(from, 6), 2) == 8);
    TOUCHES(6, 0, pwritev64(file(), PARTS(from, 6), 2, 1) == 8);
    TOUCHES(6, 0, sendmsg(socket_of(SOCK_STREAM), MESSAGE(PARTS(from, 6)), 0) == 8);
}

TEST(a_list_that_the_kernel_refuses_is_not_read)
{
    static struct iovec parts[IOV_MAX + 1] = {{from, 1}};
    void *volatile nowhere = (void *)8;
    TOUCHES(1, 0, writev(file(), parts, IOV_MAX) == 1);
    TOUCHES(0, 0, writev(file(), parts, IOV_MAX + 1) < 0);
    TOUCHES(0, 0, writev(file(), parts, 0) == 0);
    TOUCHES(0, 0, writev(file(), nowhere, 1) < 0 && errno == EFAULT);
    TOUCHES(0, 0, readv(file(), nowhere, 1) < 0 && errno == EFAULT);
    TOUCHES(0, 0, sendmsg(socket_of(SOCK_STREAM), nowhere, 0) < 0 && errno == EFAULT);
    TOUCHES(0, 0, recvmsg(socket_of(SOCK_STREAM), nowhere, 0) < 0 && errno == EFAULT);
}

TEST(input_writes_only_what_it_stores)
{
    TOUCHES(0, 6, read(file(), to, 99) == 6 && to[5] == 'd' && to[6] == '#');
    TOUCHES(0, 4, read(file(), to, 4) == 4);
    TOUCHES(0, 6, __read_chk(file(), to, 99, 99) == 6);
    TOUCHES(0, 0, read(-1, to, 99) < 0 && errno == EBADF);
    TOUCHES(0, 5, pread64(file(), to, 99, 1) == 5);
    TOUCHES(0, 6, recv(socket_of(SOCK_STREAM), to, 99, 0) == 6);
    TOUCHES(0, 6, recvfrom(socket_of(SOCK_DGRAM), to, 99, 0, NULL, NULL) == 6);
    TOUCHES(0, 4, recv(socket_of(SOCK_DGRAM), to, 4, MSG_TRUNC) == 6);
    TOUCHES(0, 7, getrandom(to, 7, 0) == 7);
    REQUIRE(chdir("/dev") == 0);
    TOUCHES(0, 5, getcwd(to, 99) == to && to[3] == 'v');
    TOUCHES(0, 0, getcwd(to, 2) == NULL && getcwd(NULL, 0) != NULL);
    TOUCHES(0, 4, readlink("/proc/self/cwd", to, 99) == 4);
}

TEST(streams_write_only_what_they_store)
{
    TOUCHES(0, 6, fread(to, 4, 9, stream()) == 1 && to[5] == 'd');
    TOUCHES(0, 4, fread(to, 2, 2, stream()) == 2);
    TOUCHES(0, 6, __fread_chk(to, 99, 1, 99, stream()) == 6);
    TOUCHES(0, 0, fread(to, 0, 9, stream()) == 0);
    TOUCHES(0, 6, fgets(to, 99, stream()) == to && to[4] == '\n' && to[6] == '#');
    TOUCHES(0, 3, fgets(to, 3, stream()) == to && to[2] == 0);
    TOUCHES(0, 6, __fgets_chk(to, 99, 99, stream()) == to);
    TOUCHES(0, 0, fgets(to, 99, fopen("/dev/null", "r")) == NULL && to[0] == 'a');
    TOUCHES(0, 0, fgets(to, 0, stream()) == NULL);
}

TEST(a_part_has_overflowed_if_it_filled_its_block)
{
    TOUCHES(0, 4, readv(file(), PARTS(to, 4), 2) == 6);
    TOUCHES(0, 5, readv(file(), PARTS(to, 99), 2) == 6);
    TOUCHES(0, 0, preadv64(file(), PARTS(to, 99), 2, 4) == 2);
    TOUCHES(0, 0, readv(-1, PARTS(to, 99), 2) < 0);
    TOUCHES(0, 4, recvmsg(socket_of(SOCK_STREAM), MESSAGE(PARTS(to, 4)), 0) == 6);
    TOUCHES(0, 0, recvmsg(-1, MESSAGE(PARTS(to, 4)), 0) < 0);
}

TEST(only_an_overflow_of_unknown_length_is_said_to_be_at_least_its_size)
{
    blocks_reset(0, 4);
    ck_assert(read(file(), to, 99) == 6 && !refusals.last.is_at_least);
    ck_assert(read(file(), to, 6) == 6 && !refusals.last.is_at_least);
    ck_assert(readv(file(), PARTS(to, 99), 2) == 6 && refusals.last.is_at_least);
}

TEST(a_path_is_read_whole)
{
    struct stat64 status;
    REQUIRE(chdir("/dev") == 0);
    TOUCHES(10, 0, fopen64(from, "r") == NULL);
    TOUCHES(10, 0, stat64(from, &status) < 0);
    TOUCHES(10, 0, access(from, F_OK) < 0);
    TOUCHES(10, 0, open64(from, O_RDONLY) < 0);
}
/* NOLINTEND */
