/* Reading /proc by raw system calls: libc's wrappers are cancellation points, and a program may
 * replace them with functions that allocate. These set errno. */
#pragma once

#include <fcntl.h>
#include <stddef.h>
#include <sys/syscall.h>
#include <unistd.h>

static inline int proc_open(int folder, const char *path)
{
    return (int)syscall(SYS_openat, folder, path, O_RDONLY | O_CLOEXEC);
}

static inline long proc_read(int file, void *buffer, size_t size)
{
    return syscall(SYS_read, file, buffer, size);
}

static inline void proc_close(int file)
{
    if (file >= 0) {
        (void)syscall(SYS_close, file);
    }
}
