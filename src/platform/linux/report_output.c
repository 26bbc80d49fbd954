/* Writing to a descriptor, a file or a socket, and mapping shared memory. */
#include "platform/linux/report_output.h"

#include "platform/linux/keep_errno.h"
#include "platform/linux/system.h"

#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

/* A full pipe that does not block gets about a second to drain. */
#define ATTEMPTS_MAX 10000

enum channel {
    CHANNEL_FILE,
    CHANNEL_SOCKET
};

static bool write_all(long descriptor, enum channel channel, struct bytes rest)
{
    for (unsigned attempt = 0; rest.size != 0;) {
        const long written =
            channel == CHANNEL_SOCKET
                ? syscall(SYS_sendto, descriptor, rest.start, rest.size, MSG_NOSIGNAL, NULL, 0)
                : syscall(SYS_write, descriptor, rest.start, rest.size);
        if (written > 0) {
            rest = (struct bytes){rest.start + written, rest.size - (size_t)written};
        } else if (written < 0 && (errno == EINTR || errno == EAGAIN) && attempt < ATTEMPTS_MAX) {
            system_pause(attempt++);
        } else {
            return false;
        }
    }
    return true;
}

static void discard_pending_signal(int number)
{
    KEEP_ERRNO;
    const uint64_t only = UINT64_C(1) << (number - 1);
    const long no_wait[2] = {0, 0};
    (void)syscall(SYS_rt_sigtimedwait, &only, NULL, no_wait, sizeof only);
}

/* A write beyond `ulimit -f`, or to a pipe with no reader, raises a signal that would end the
 * program. Other signals stay unblocked, since the write may wait for long. */
static bool write_without_signal(long descriptor, struct bytes message)
{
    const uint64_t raised = UINT64_C(1) << (SIGXFSZ - 1) | UINT64_C(1) << (SIGPIPE - 1);
    const uint64_t mask = system_block_signal_set(raised);
    const bool written = write_all(descriptor, CHANNEL_FILE, message);
    if (!written && (errno == EFBIG || errno == EPIPE)) {
        discard_pending_signal(errno == EFBIG ? SIGXFSZ : SIGPIPE);
    }
    system_restore_signals(mask);
    return written;
}

static bool write_to_path(const char *path, int flags, struct bytes message)
{
    const long file =
        syscall(SYS_openat, AT_FDCWD, path, flags | O_WRONLY | O_CLOEXEC | O_NOCTTY, 0600);
    if (file < 0) {
        return false;
    }
    const bool written = write_without_signal(file, message);
    (void)syscall(SYS_close, file);
    return written;
}

void report_output_print(struct bytes message)
{
    KEEP_ERRNO;
    if (!write_without_signal(STDERR_FILENO, message) && errno == EBADF) {
        (void)write_to_path("/dev/tty", 0, message);
    }
}

bool report_output_append(const char *path, struct bytes message)
{
    KEEP_ERRNO;
    return write_to_path(path, O_CREAT | O_APPEND | O_NONBLOCK, message);
}

/* The process that the path names may have ended, and another have its number. */
void *report_output_map(const char *path, struct bytes name, size_t size)
{
    static const char prefix[] = "/memfd:";
    KEEP_ERRNO;
    char target[128] = "";
    if (syscall(SYS_readlinkat, AT_FDCWD, path, target, sizeof target - 1) < 0 ||
        strncmp(target, prefix, strlen(prefix)) != 0 ||
        strncmp(target + strlen(prefix), name.start, name.size) != 0) {
        return NULL;
    }
    const int file = (int)syscall(SYS_openat, AT_FDCWD, path, O_RDWR | O_CLOEXEC);
    if (file < 0) {
        return NULL;
    }
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    (void)syscall(SYS_close, file);
    if (memory == MAP_FAILED) {
        return NULL;
    }
    return memory;
}

/* Once its owner has ended, anyone can take a socket's name. */
static bool is_trusted(long connection)
{
    struct ucred peer;
    socklen_t size = sizeof peer;
    return syscall(SYS_getsockopt, connection, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
           (peer.uid == 0 || peer.uid == geteuid());
}

static bool connect_to(long connection, struct bytes name)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (name.size >= sizeof address.sun_path) {
        return false;
    }
    memcpy(address.sun_path + 1, name.start, name.size);
    const size_t size = offsetof(struct sockaddr_un, sun_path) + 1 + name.size;
    while (syscall(SYS_connect, connection, &address, size) != 0) {
        if (errno != EINTR) {
            return false;
        }
    }
    return is_trusted(connection);
}

char report_output_ask(struct bytes socket_name, struct bytes greeting, struct bytes message)
{
    KEEP_ERRNO;
    char answer = 0;
    const long connection = syscall(SYS_socket, AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (connection < 0) {
        return 0;
    }
    if (connect_to(connection, socket_name) && write_all(connection, CHANNEL_SOCKET, greeting) &&
        write_all(connection, CHANNEL_SOCKET, message) &&
        syscall(SYS_shutdown, connection, SHUT_WR) == 0) {
        while (syscall(SYS_read, connection, &answer, 1) < 0 && errno == EINTR) {
        }
    }
    (void)syscall(SYS_close, connection);
    return answer;
}
