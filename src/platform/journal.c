#include "platform/journal.h"

#include "platform/keep_errno.h"
#include "platform/system.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#define GROWTH       ((size_t)128 * 1024)
#define PADDING_SIZE ((size_t)16 * 1024)

/* Writing the bytes claims their place on the disk, so a full one is an error and not a SIGBUS. */
static bool pad(int file, uint64_t end)
{
    static char padding[PADDING_SIZE];
    memset(padding, '\n', sizeof padding);
    const off_t size = lseek(file, 0, SEEK_END);
    if (size < 0 || (uint64_t)size != end) {
        errno = size < 0 ? errno : ESTALE;
        return false;
    }
    for (size_t left = GROWTH; left != 0;) {
        const long written =
            syscall(SYS_write, file, padding, left < PADDING_SIZE ? left : PADDING_SIZE);
        if (written < 0 && errno != EINTR) {
            return false;
        }
        left -= written > 0 ? (size_t)written : 0;
    }
    return true;
}

static size_t window_size(const struct journal *journal)
{
    return (size_t)(journal->window_end - journal->window_start);
}

static bool move_window(struct journal *journal, int file)
{
    const uint64_t start = journal->length & ~(uint64_t)(system_page_size() - 1);
    const uint64_t end = journal->window_end + GROWTH;
    void *window =
        mmap(NULL, (size_t)(end - start), PROT_READ | PROT_WRITE, MAP_SHARED, file, (off_t)start);
    if (window == MAP_FAILED) {
        return false;
    }
    if (journal->window != NULL) {
        system_unmap(journal->window, window_size(journal));
    }
    journal->window = window;
    journal->window_start = start;
    journal->window_end = end;
    (void)madvise(window, window_size(journal), MADV_DONTFORK);
    return true;
}

int journal_reserve(struct journal *journal)
{
    if (journal->window_end - journal->length >= 2 * JOURNAL_LINE_MAX) {
        return 0;
    }
    KEEP_ERRNO;
    const int flags = O_RDWR | O_CLOEXEC | O_NOFOLLOW | O_LARGEFILE |
                      (journal->window == NULL ? O_CREAT | O_TRUNC : 0);
    const int file = (int)syscall(SYS_openat, AT_FDCWD, journal->path, flags, 0666);
    if (file < 0) {
        return errno;
    }
    const int error = pad(file, journal->window_end) && move_window(journal, file) ? 0 : errno;
    (void)syscall(SYS_close, file);
    return error;
}

void journal_add(struct journal *journal, struct bytes line)
{
    char *place = journal->window + (journal->length - journal->window_start);
    place[0] = '#';
    atomic_signal_fence(memory_order_seq_cst);
    memcpy(place + 1, line.start + 1, line.size - 1);
    atomic_signal_fence(memory_order_seq_cst);
    place[0] = line.start[0];
    journal->length += line.size + 1;
}

void journal_trim(const struct journal *journal)
{
    KEEP_ERRNO;
    system_unmap(journal->window, window_size(journal));
    (void)!truncate(journal->path, (off_t)journal->length);
}

void *journal_map_unforked(size_t size)
{
    KEEP_ERRNO;
    void *memory = system_map(size);
    if (memory != NULL && madvise(memory, size, MADV_WIPEONFORK) != 0) {
        system_unmap(memory, size);
        return NULL;
    }
    return memory;
}

void journal_program_name(char name[PROGRAM_NAME_SIZE])
{
    KEEP_ERRNO;
    name[0] = '\0';
    (void)prctl(PR_GET_NAME, name);
}
