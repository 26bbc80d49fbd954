/* Files in memory, for what a test feeds to the command's code and for what that prints. */
#ifndef PICKET_TESTS_CLI_CAPTURE_H
#define PICKET_TESTS_CLI_CAPTURE_H

#include "support/suite.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

static inline int file_of(const void *bytes, size_t size)
{
    const int file = memfd_create("test", 0);
    ck_assert(pwrite(file, bytes, size, 0) == (ssize_t)size);
    return file;
}

static inline void capture(FILE *stream)
{
    ck_assert_int_ge(dup2(file_of("", 0), fileno(stream)), 0);
}

static inline const char *captured(FILE *stream)
{
    static char text[4096];
    fflush(stream);
    const ssize_t length = pread(fileno(stream), text, sizeof text - 1, 0);
    ck_assert_int_ge(length, 0);
    text[length] = '\0';
    return text;
}

#endif
