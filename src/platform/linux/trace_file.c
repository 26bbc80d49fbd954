/* Growing the file, and moving the mapped window along it. */
#include "platform/linux/trace_file.h"

#include "core/atomics.h"
#include "platform/linux/keep_errno.h"
#include "platform/linux/system.h"

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#define GROWTH       ((size_t)128 * 1024)
#define PADDING_SIZE ((size_t)16 * 1024)

/* How much may be added at `end`. A write beyond `ulimit -f` would kill the program with SIGXFSZ,
 * and the program may lower that limit at any time. */
static size_t allowed_growth(uint64_t end)
{
    struct rlimit limit = {.rlim_cur = RLIM_INFINITY};
    (void)getrlimit(RLIMIT_FSIZE, &limit);
    if (limit.rlim_cur == RLIM_INFINITY || limit.rlim_cur >= end + GROWTH) {
        return GROWTH;
    }
    return limit.rlim_cur > end ? (size_t)(limit.rlim_cur - end) : 0;
}

/* Writing the bytes claims their place on the disk, so a full one is an error and not a SIGBUS. */
static bool pad(int file, uint64_t end, size_t growth)
{
    static char padding[PADDING_SIZE];
    memset(padding, '\n', sizeof padding);
    const off_t size = lseek(file, 0, SEEK_END);
    if (size < 0 || (uint64_t)size != end) {
        errno = size < 0 ? errno : ESTALE;
        return false;
    }
    for (size_t left = growth; left != 0;) {
        const long written =
            syscall(SYS_write, file, padding, left < PADDING_SIZE ? left : PADDING_SIZE);
        if (written < 0 && errno != EINTR) {
            return false;
        }
        left -= written > 0 ? (size_t)written : 0;
    }
    return true;
}

static size_t window_size(const struct trace_file *trace)
{
    return (size_t)(trace->window_end - trace->window_start);
}

static bool move_window(struct trace_file *trace, int file, size_t growth)
{
    const uint64_t start = trace->length & ~(uint64_t)(system_page_size() - 1);
    const uint64_t end = trace->window_end + growth;
    void *window =
        mmap(NULL, (size_t)(end - start), PROT_READ | PROT_WRITE, MAP_SHARED, file, (off_t)start);
    if (window == MAP_FAILED) {
        return false;
    }
    if (trace->window != NULL) {
        system_unmap(trace->window, window_size(trace));
    }
    trace->window = window;
    trace->window_start = start;
    trace->window_end = end;
    (void)madvise(window, window_size(trace), MADV_DONTFORK);
    return true;
}

int trace_file_reserve(struct trace_file *trace)
{
    if (trace->window_end - trace->length >= 2 * TRACE_LINE_MAX) {
        return 0;
    }
    KEEP_ERRNO;
    const size_t growth = allowed_growth(trace->window_end);
    if (trace->window_end + growth - trace->length < 2 * TRACE_LINE_MAX) {
        return EFBIG;
    }
    const int flags = O_RDWR | O_CLOEXEC | O_NOFOLLOW | O_LARGEFILE |
                      (trace->window == NULL ? O_CREAT | O_TRUNC : 0);
    const int file = (int)syscall(SYS_openat, AT_FDCWD, trace->path, flags, 0666);
    if (file < 0) {
        return errno;
    }
    const int error =
        pad(file, trace->window_end, growth) && move_window(trace, file, growth) ? 0 : errno;
    (void)syscall(SYS_close, file);
    return error;
}

void trace_file_add(struct trace_file *trace, struct bytes line)
{
    char *place = trace->window + (trace->length - trace->window_start);
    place[0] = '#';
    SIGNAL_FENCE();
    memcpy(place + 1, line.start + 1, line.size - 1);
    SIGNAL_FENCE();
    place[0] = line.start[0];
    trace->length += line.size + 1;
}

void trace_file_trim(const struct trace_file *trace)
{
    KEEP_ERRNO;
    system_unmap(trace->window, window_size(trace));
    (void)!truncate(trace->path, (off_t)trace->length);
}
