/* Thin wrappers of system calls. */
#include "platform/linux/system.h"

#include "platform/linux/keep_errno.h"
#include "platform/linux/proc.h"

#include <sched.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#ifndef MADV_POPULATE_WRITE
#define MADV_POPULATE_WRITE 23
#endif

#ifndef MADV_GUARD_INSTALL
#define MADV_GUARD_INSTALL 102
#define MADV_GUARD_REMOVE  103
#endif
#define NO_SUCH_ADVICE (-1)

#ifndef MREMAP_DONTUNMAP
#define MREMAP_DONTUNMAP 4
#endif

/* More than any usual limit on locked memory, and less than any address space. */
#define HUGE_GROWTH ((size_t)1 << (sizeof(size_t) > 4 ? 36 : 30))

static size_t address_limit = SIZE_MAX;
static bool locks_memory;

static void *map_pages(void *start, size_t size, int protection, int flags)
{
    /* cppcheck-suppress invalidFunctionArg ; an anonymous mapping takes -1 for its file */
    return mmap(start, size, protection, MAP_PRIVATE | MAP_ANONYMOUS | flags, -1, 0);
}

size_t system_known_page_size;

size_t system_learn_page_size(void)
{
    const size_t size = (size_t)getpagesize();
    ATOMIC_STORE(&system_known_page_size, size, RELAXED);
    return size;
}

static void *map_anywhere(size_t size, int protection, int flags)
{
    KEEP_ERRNO;
    void *start = map_pages(NULL, size, protection, flags);
    return start != MAP_FAILED ? start : NULL;
}

void *system_map(size_t size)
{
    return map_anywhere(size, PROT_READ | PROT_WRITE, 0);
}

/* The kernel merges only mappings whose flags are the same. */
void *system_map_apart(size_t size)
{
    return map_anywhere(size, PROT_READ | PROT_WRITE, MAP_NORESERVE);
}

void *system_map_closed(size_t size)
{
    return map_anywhere(size, PROT_NONE, 0);
}

void *system_map_aligned(size_t size, size_t alignment, size_t offset)
{
    const size_t surplus = alignment > system_page_size() ? alignment - system_page_size() : 0;
    uint8_t *mapping = size <= SIZE_MAX - surplus ? system_map(size + surplus) : NULL;
    if (mapping == NULL || surplus == 0) {
        return mapping;
    }
    const size_t front = -((uintptr_t)mapping + offset) & (alignment - 1);
    system_unmap(mapping, front);
    system_unmap(mapping + front + size, surplus - front);
    return mapping + front;
}

/* At the limit on mappings the kernel refuses to split one. Then only the addresses are lost. */
void system_unmap(void *start, size_t size)
{
    KEEP_ERRNO;
    if (size != 0 && munmap(start, size) != 0) {
        (void)system_discard(start, size);
    }
}

bool system_could_map(size_t size)
{
    void *start = system_map(size);
    system_unmap(start, start != NULL ? size : 0);
    return start != NULL;
}

void system_prefault(void *start, size_t size)
{
    KEEP_ERRNO;
    (void)madvise(start, size, MADV_POPULATE_WRITE);
}

bool system_discard(void *start, size_t size)
{
    KEEP_ERRNO;
    return madvise(start, size, MADV_DONTNEED) == 0;
}

/* An emulator such as qemu-user says yes to any advice and follows little of it, so its markers
 * would guard nothing. It gives itself away by accepting advice that does not exist. */
static bool advice_is_heeded(void)
{
    static bool heeded;
    if (!ATOMIC_LOAD(&heeded, RELAXED) && madvise(NULL, 0, NO_SUCH_ADVICE) != 0) {
        ATOMIC_STORE(&heeded, true, RELAXED);
    }
    return ATOMIC_LOAD(&heeded, RELAXED);
}

/* The request to grow cannot succeed, but the kernel first checks that the range is one mapping,
 * and whether it counts against the limit on locked memory. */
bool system_can_detach(void *start, size_t size)
{
    KEEP_ERRNO;
    if (system_locks_memory() || !advice_is_heeded() ||
        mprotect(start, size, PROT_READ | PROT_WRITE) != 0) {
        return false;
    }
    (void)mremap(start, size, size + HUGE_GROWTH, 0);
    if (errno == EAGAIN) {
        system_note_locked_memory();
    }
    return errno == ENOMEM;
}

void *system_detach(void *from, size_t size, void *to)
{
    KEEP_ERRNO;
    const int flags = MREMAP_MAYMOVE | MREMAP_DONTUNMAP | (to != NULL ? MREMAP_FIXED : 0);
    void *moved = mremap(from, size, size, flags, to);
    return moved != MAP_FAILED ? moved : NULL;
}

bool system_move(void *from, size_t from_size, void *to, size_t to_size)
{
    KEEP_ERRNO;
    return mremap(from, from_size, to_size, MREMAP_MAYMOVE | MREMAP_FIXED, to) != MAP_FAILED;
}

/* Kernels before 4.17 take the address as a hint. */
bool system_reserve(void *start, size_t size)
{
    KEEP_ERRNO;
    void *mapping = map_pages(start, size, PROT_NONE, MAP_FIXED_NOREPLACE);
    if (mapping != MAP_FAILED && mapping != start) {
        system_unmap(mapping, size);
    }
    return mapping == start;
}

bool system_close(void *start, size_t size, enum barrier barrier)
{
    KEEP_ERRNO;
    if (barrier == BARRIER_MARKERS) {
        return advice_is_heeded() && madvise(start, size, MADV_GUARD_INSTALL) == 0;
    }
    /* Unlike mprotect, a new mapping also drops pages that are locked in memory. */
    if (system_locks_memory()) {
        (void)munlock(start, size); /* or the old and the new would have to fit the limit at once */
    }
    const void *mapping = map_pages(start, size, PROT_NONE, MAP_FIXED);
    if (system_locks_memory()) {
        (void)munlock(start, size); /* after mlockall, even this would count against the limit */
    }
    return mapping == start;
}

bool system_protect(void *start, size_t size)
{
    KEEP_ERRNO;
    return mprotect(start, size, PROT_NONE) == 0;
}

bool system_open(void *start, size_t size, enum barrier barrier)
{
    KEEP_ERRNO;
    if (barrier == BARRIER_MARKERS) {
        return madvise(start, size, MADV_GUARD_REMOVE) == 0;
    }
    return system_set_writable(start, size, true);
}

bool system_set_writable(void *start, size_t size, bool writable)
{
    KEEP_ERRNO;
    return mprotect(start, size, writable ? PROT_READ | PROT_WRITE : PROT_READ) == 0;
}

void system_learn_address_limit(void)
{
    KEEP_ERRNO;
    struct rlimit addresses = {.rlim_cur = RLIM_INFINITY};
    struct rlimit data = addresses;
    (void)getrlimit(RLIMIT_AS, &addresses);
    (void)getrlimit(RLIMIT_DATA, &data);
    const rlim_t lowest = addresses.rlim_cur < data.rlim_cur ? addresses.rlim_cur : data.rlim_cur;
    ATOMIC_STORE(&address_limit, lowest < SIZE_MAX ? (size_t)lowest : SIZE_MAX, RELAXED);
}

size_t system_address_limit(void)
{
    return ATOMIC_LOAD(&address_limit, RELAXED);
}

void system_note_locked_memory(void)
{
    ATOMIC_STORE(&locks_memory, true, RELAXED);
}

bool system_locks_memory(void)
{
    return ATOMIC_LOAD(&locks_memory, RELAXED);
}

size_t system_vma_limit(void)
{
    KEEP_ERRNO;
    char digits[12] = "";
    size_t limit = 0;
    const int file = proc_open(AT_FDCWD, "/proc/sys/vm/max_map_count");
    (void)proc_read(file, digits, sizeof digits - 1);
    proc_close(file);
    for (const char *digit = digits; *digit >= '0' && *digit <= '9'; digit++) {
        limit = limit * 10 + (size_t)(*digit - '0');
    }
    return limit != 0 ? limit : USUAL_VMA_LIMIT;
}

uint64_t system_milliseconds(void)
{
    KEEP_ERRNO;
    struct timespec now = {0};
    (void)clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

uint64_t system_microseconds(void)
{
    KEEP_ERRNO;
    struct timespec now = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

/* Not through libc, where sleeping is a point at which the thread may be cancelled. */
void system_sleep_briefly(void)
{
    KEEP_ERRNO;
    const struct timespec moment = {.tv_nsec = 100000};
    (void)syscall(SYS_nanosleep, &moment, NULL);
}

void system_pause(unsigned attempt)
{
    KEEP_ERRNO;
    if (attempt < 16) {
        (void)sched_yield();
    } else {
        system_sleep_briefly();
    }
}

/* Not through libc or a wrapper of it. SIGSEGV and its kin still end the process. */
uint64_t system_block_signal_set(uint64_t set)
{
    KEEP_ERRNO;
    uint64_t before = 0;
    (void)syscall(SYS_rt_sigprocmask, SIG_BLOCK, &set, &before, sizeof before);
    return before;
}

uint64_t system_block_signals(void)
{
    return system_block_signal_set(UINT64_MAX);
}

void system_restore_signals(uint64_t mask)
{
    KEEP_ERRNO;
    (void)syscall(SYS_rt_sigprocmask, SIG_SETMASK, &mask, NULL, sizeof mask);
}

/* The kernel reads the new signal mask before it sees that the request makes no sense. Unlike
 * mincore this respects protections and guard regions, and every sandbox allows it. */
bool system_is_readable(uintptr_t address)
{
    KEEP_ERRNO;
    return address != 0 && syscall(SYS_rt_sigprocmask, -1, address, NULL, 8) != 0 &&
           errno == EINVAL;
}
