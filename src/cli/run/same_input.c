/* Keeping and rewinding standard input. */
#include "cli/run/same_input.h"

#include "cli/terminal.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define SILENT_WAIT_MILLISECONDS 2000

/* A pipe that nobody means to write to would otherwise look like a hang. */
static void await_input(bool *explained)
{
    struct pollfd input = {STDIN_FILENO, POLLIN, 0};
    while (poll(&input, 1, SILENT_WAIT_MILLISECONDS) == 0) {
        if (!*explained) {
            complain("waiting for the end of standard input; add '< /dev/null' if there is none");
        }
        *explained = true;
    }
}

static bool copy_input(int copy)
{
    char buffer[65536];
    bool explained = false;
    for (size_t total = 0; total <= SAME_INPUT_MAX;) {
        await_input(&explained);
        const ssize_t size = read(STDIN_FILENO, buffer, sizeof buffer);
        if (size == 0) {
            return true;
        }
        if (size < 0 || write(copy, buffer, (size_t)size) != size) {
            return complain("cannot keep standard input: %s", strerror(errno));
        }
        total += (size_t)size;
    }
    return complain("standard input is a pipe of over 256 MiB; redirect it from a file instead");
}

bool same_input_keep(struct same_input *input)
{
    const off_t position = isatty(STDIN_FILENO) ? -1 : lseek(STDIN_FILENO, 0, SEEK_CUR);
    *input = position >= 0 ? (struct same_input){fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0), position}
                           : (struct same_input){memfd_create("input", MFD_CLOEXEC), 0};
    if (input->descriptor < 0) {
        return complain("cannot keep standard input: %s", strerror(errno));
    }
    if (position >= 0 || isatty(STDIN_FILENO) || copy_input(input->descriptor)) {
        return true;
    }
    close(input->descriptor);
    return false;
}

void same_input_attach(const struct same_input *input)
{
    dup2(input->descriptor, STDIN_FILENO);
    lseek(STDIN_FILENO, input->start, SEEK_SET);
}
