/* Keeps the preload library's coverage counts in a file that all its processes share.
 *
 * Clang's own start-up code does the same, but with stdio. That allocates, and so would put calls
 * into every trace and tally that no program under test had made. */
#include "platform/linux/keep_errno.h"

#include <fcntl.h>
#include <limits.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

/* NOLINTBEGIN(*-reserved-identifier,cert-dcl*,readability-identifier-naming): clang's names */
int __llvm_profile_runtime; /* defining it keeps that start-up code out */
extern const char __llvm_profile_filename[];
extern intptr_t __llvm_profile_counter_bias; /* added to the address of each counter */
uint64_t *__llvm_profile_begin_counters(void);
uint64_t __llvm_profile_get_size_for_buffer(void);
int __llvm_profile_write_buffer(char *buffer);
/* NOLINTEND(*-reserved-identifier,cert-dcl*,readability-identifier-naming) */

static _Alignas(uint64_t) char profile[1 << 20];

/* Fills `profile`, and finds the counters there by a mark, so as to know nothing of its format. */
static size_t draft_profile(size_t size)
{
    const uint64_t mark = UINT64_C(0x7265746E756F6321);
    *__llvm_profile_begin_counters() = mark;
    (void)__llvm_profile_write_buffer(profile);
    char *counters = memmem(profile, size, &mark, sizeof mark);
    memset(counters, 0, sizeof mark);
    return (size_t)(counters - profile);
}

/* Beside the other programs' files. One that a different build left has another name. */
static int open_counts(size_t size)
{
    char path[PATH_MAX];
    const char *pattern = __llvm_profile_filename;
    const int folder =
        snprintf(path, sizeof path, "%.*s", (int)(strrchr(pattern, '/') - pattern), pattern);
    (void)mkdir(path, 0777);
    (void)snprintf(path + folder, sizeof path - (size_t)folder, "/library-%zu.profraw", size);
    return open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
}

/* If a call fails, as tests make them do, this process's counts are lost. */
__attribute__((constructor(101))) static void share_counts(void)
{
    KEEP_ERRNO;
    const size_t size = __llvm_profile_get_size_for_buffer();
    if (size > sizeof profile) {
        __builtin_trap();
    }
    const size_t counters = draft_profile(size);
    const int file = open_counts(size);
    struct stat status;
    if (flock(file, LOCK_EX) == 0 && fstat(file, &status) == 0 &&
        (status.st_size != 0 || write(file, profile, size) == (ssize_t)size)) {
        /* Not through mmap, which a test replaces. */
        const long shared =
            syscall(SYS_mmap, NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0L);
        if (shared != -1) {
            __llvm_profile_counter_bias =
                shared + (intptr_t)counters - (intptr_t)__llvm_profile_begin_counters();
        }
    }
    (void)flock(file, LOCK_UN); /* the mapping would keep the lock */
    (void)close(file);
}
