/* Accepting reports on a socket. */
#include "cli/run/collector.h"

#include "cli/memory.h"
#include "cli/terminal.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

/* A sender that stalls is dropped, and then prints its report itself. */
#define TIMEOUT_SECONDS 10

static bool listen_at(int socket, const char *name)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    memcpy(address.sun_path + 1, name, COLLECTOR_NAME_LENGTH);
    const socklen_t size = offsetof(struct sockaddr_un, sun_path) + 1 + COLLECTOR_NAME_LENGTH;
    return bind(socket, (struct sockaddr *)&address, size) == 0 && listen(socket, SOMAXCONN) == 0;
}

bool collector_open(struct collector *collector)
{
    uint64_t random[2];
    if (getrandom(random, sizeof random, 0) != sizeof random) {
        return complain("cannot name a socket for reports: %s", strerror(errno));
    }
    snprintf(collector->address, sizeof collector->address, "picket--%016" PRIx64 "%016" PRIx64,
             random[0], random[1]);
    collector->socket = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (collector->socket >= 0 && listen_at(collector->socket, collector->address)) {
        inbox_open(&collector->inbox, collector->address);
        return true;
    }
    complain("cannot listen for reports: %s", strerror(errno));
    collector_close(collector);
    return false;
}

static void close_socket(struct collector *collector)
{
    if (collector->socket >= 0) {
        close(collector->socket);
    }
    collector->socket = -1;
}

void collector_close(struct collector *collector)
{
    close_socket(collector);
    inbox_close(&collector->inbox);
}

/* Reads until `capacity` bytes have come or the sender is done. -1 if it stalls. */
static ssize_t receive(int connection, char *buffer, size_t capacity)
{
    size_t size = 0;
    while (size < capacity) {
        const ssize_t added = read(connection, buffer + size, capacity - size);
        if (added == 0) {
            break;
        }
        if (added < 0 && errno != EINTR) {
            return -1;
        }
        size += added > 0 ? (size_t)added : 0;
    }
    return (ssize_t)size;
}

static bool knows_password(const struct collector *collector, int connection)
{
    char password[COLLECTOR_PASSWORD_LENGTH];
    return receive(connection, password, sizeof password) == sizeof password &&
           memcmp(password, collector->address + COLLECTOR_NAME_LENGTH, sizeof password) == 0;
}

/* A sender that cannot be accepted would wait for ever. Once refused, it prints its report itself.
 */
static int accept_sender(struct collector *collector)
{
    const int connection =
        collector->socket >= 0 ? accept4(collector->socket, NULL, NULL, SOCK_CLOEXEC) : -1;
    if (connection < 0 && collector->socket >= 0 && (errno == EMFILE || errno == ENFILE) &&
        poll(&(struct pollfd){collector->socket, POLLIN, 0}, 1, 0) > 0) {
        complain("cannot take a report: %s; processes will print their own", strerror(errno));
        collector->has_lost_reports = true;
        close_socket(collector);
    }
    return connection;
}

static bool serve_socket(struct collector *collector, report_handler *handler, void *context)
{
    const int connection = accept_sender(collector);
    if (connection < 0) {
        return false;
    }
    const struct timeval timeout = {.tv_sec = TIMEOUT_SECONDS};
    setsockopt(connection, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
    char *report = resize_array(NULL, REPORT_SIZE_MAX + 1, 1);
    const ssize_t size =
        knows_password(collector, connection) ? receive(connection, report, REPORT_SIZE_MAX) : -1;
    if (size > 0) {
        report[size] = '\0';
        const char reply = (char)handler(context, report);
        send(connection, &reply, 1, MSG_NOSIGNAL);
    }
    free(report);
    close(connection);
    return true;
}

bool collector_serve(struct collector *collector, report_handler *handler, void *context)
{
    const bool had_mail = inbox_serve(&collector->inbox, handler, context);
    return serve_socket(collector, handler, context) || had_mail;
}
