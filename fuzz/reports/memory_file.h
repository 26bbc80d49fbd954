/* An input as a file, so that it passes through the decoder and the line reader too. */
#ifndef PICKET_FUZZ_REPORTS_MEMORY_FILE_H
#define PICKET_FUZZ_REPORTS_MEMORY_FILE_H

#include "cli/lines.h"
#include "harness.h"

#include <sys/mman.h>
#include <unistd.h>

static inline void lines_of_memory(struct lines *lines, const void *data, size_t size)
{
    const int file = memfd_create("input", 0);
    REQUIRE(file >= 0 && pwrite(file, data, size, 0) == (ssize_t)size);
    lines_adopt(lines, file, "input");
}

/* Complaints about bad input are expected. A sanitizer writes to the descriptor, and is heard. */
static inline FILE *silence_errors(void)
{
    static FILE *nowhere;
    FILE *former = stderr;
    if (nowhere == NULL) {
        nowhere = fopen("/dev/null", "w");
    }
    stderr = harness_transcript == NULL && nowhere != NULL ? nowhere : former;
    return former;
}

#endif
