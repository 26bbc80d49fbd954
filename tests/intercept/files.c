/* What the functions for files and sockets touch, to the byte. */
#include "blocks.h"
#include "memory.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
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

/* As socket_of, but by the loopback, from a socket of this test's own. */
static int ip_socket_of(int type)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    struct sockaddr *name = (struct sockaddr *)&address;
    const int receiver = socket(AF_INET, type, 0);
    const int sender = socket(AF_INET, type, 0);
    REQUIRE(bind(receiver, name, sizeof address) == 0 &&
            getsockname(receiver, name, &(socklen_t){sizeof address}) == 0);
    REQUIRE(type != SOCK_STREAM || listen(receiver, 1) == 0);
    REQUIRE(connect(sender, name, sizeof address) == 0 && write(sender, LINES, 6) == 6);
    return type == SOCK_STREAM ? accept(receiver, NULL, NULL) : receiver;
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

static struct iovec *list_at(void *place, void *start, size_t size)
{
    struct iovec *list = place;
    *list = (struct iovec){start, size};
    return list;
}

TEST(a_list_is_read_up_to_its_count)
{
    TOUCHES(sizeof(struct iovec), 0, writev(file(), list_at(from, LINES, 6), 1) == 6);
    TOUCHES(0, 0, writev(file(), PARTS(from, 6), 1) == 2);
    struct msghdr first_part = {.msg_iov = PARTS(to, 4), .msg_iovlen = 1};
    TOUCHES(0, 0, recvmsg(socket_of(SOCK_DGRAM), &first_part, MSG_TRUNC) == 6);
}

TEST(a_list_is_read_only_if_all_of_it_can_be)
{
    char *closed = memory_closed_page();
    TOUCHES(6, 0, writev(file(), list_at(closed - sizeof(struct iovec), from, 6), 1) == 6);
    for (size_t outside = 1; outside < sizeof(struct iovec); outside++) {
        ck_assert(writev(file(), (void *)(closed - outside), 1) < 0 && errno == EFAULT);
        ck_assert(writev(file(), (void *)(closed + getpagesize() - outside), 1) < 0);
    }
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

TEST(truncation_stores_nothing_from_tcp_but_does_from_other_sockets)
{
    TOUCHES(0, 0,
            recv(ip_socket_of(SOCK_STREAM), to, 99, MSG_TRUNC) == 6 && to[2] == 0 && to[3] == '#');
    TOUCHES(0, 0, recvmsg(ip_socket_of(SOCK_STREAM), MESSAGE(PARTS(to, 4)), MSG_TRUNC) == 6);
    TOUCHES(0, 6, recv(ip_socket_of(SOCK_STREAM), to, 99, 0) == 6);
    TOUCHES(0, 4, recv(ip_socket_of(SOCK_DGRAM), to, 4, MSG_TRUNC) == 6);
    TOUCHES(0, 6, recv(socket_of(SOCK_STREAM), to, 99, MSG_TRUNC) == 6 && to[5] == 'd');
    TOUCHES(0, 4, recvmsg(socket_of(SOCK_STREAM), MESSAGE(PARTS(to, 4)), MSG_TRUNC) == 6);
}

TEST(of_a_long_overflow_64_kib_are_seen_and_no_memory_is_kept)
{
    const int zeros = open("/dev/zero", O_RDONLY);
    const size_t mapped = memory_mapped();
    blocks_reset(0, 4);
    REQUIRE(read(zeros, to, sizeof to) == 4 + 64 * 1024 && memory_mapped() == mapped);
    ck_assert(refusals.last.size == 4 + 64 * 1024 && refusals.last.is_at_least);
}

TEST(input_is_checked_with_no_memory_to_spare)
{
    const int zeros = open("/dev/zero", O_RDONLY);
    blocks_reset(0, 4);
    memory_leave(0);
    REQUIRE(read(zeros, to, sizeof to) == sizeof to && refusals.last.size == sizeof to);
}

TEST(a_fortified_read_is_refused_before_libc_ends_the_process_for_its_offer)
{
    blocks_reset(0, 8);
    STOPS(__read_chk(file(), to, 9, 8));
    STOPS(__fread_chk(to, 8, 3, 3, stream()));
}

TEST(a_line_leaves_the_rest_of_its_buffer_alone)
{
    blocks_reset(0, 99);
    ck_assert(fgets(to, 99, stream()) == to && to[6] == '#');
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

TEST(a_part_has_overflowed_if_the_kernel_met_its_guard)
{
    struct iovec freed = {blocks_guarded(0), 4};
    struct msghdr message = {.msg_iov = &freed, .msg_iovlen = 1};
    STOPS(readv(file(), &freed, 1));
    STOPS(recvmsg(socket_of(SOCK_STREAM), &message, 0));
    const int lines = file();
    errno = EFAULT;
    REQUIRE(preadv64(lines, &freed, 1, 6) == 0 && refusals.count == 2);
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

static mode_t mode_of(int made)
{
    struct stat64 status;
    return fstat64(made, &status) == 0 ? status.st_mode & 0777 : 0;
}

TEST(a_new_file_gets_its_mode)
{
    char path[] = "/tmp/picket-mode-XXXXXX";
    umask(0);
    REQUIRE(mkstemp(path) >= 0 && unlink(path) == 0);
    const int named = open64(path, O_CREAT | O_EXCL | O_WRONLY, 0640);
    ck_assert(unlink(path) == 0 && mode_of(named) == 0640);
    const int nameless = open64("/tmp", O_TMPFILE | O_WRONLY, 0604);
    ck_assert(nameless >= 0 ? mode_of(nameless) == 0604 : errno == EOPNOTSUPP);
}
/* NOLINTEND */
