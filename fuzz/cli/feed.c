#include "feed.h"

#include "../harness.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* The streams are swapped, not their descriptors, so that a sanitizer's report still shows. */
static struct diversion {
    FILE *original;
    char *text;
    size_t length;
} output, errors;

static void divert(FILE **stream, struct diversion *diversion)
{
    diversion->original = *stream;
    *stream = open_memstream(&diversion->text, &diversion->length);
}

static void restore(FILE **stream, struct diversion *diversion)
{
    fclose(*stream);
    *stream = diversion->original;
}

static void check_printed(const struct diversion *diversion)
{
    const char *end = diversion->text + diversion->length;
    for (const char *next = diversion->text; next < end;) {
        const size_t length = *next == '\n' ? 1 : printable_length(next);
        REQUIRE(length != 0);
        next += length;
    }
    if (harness_transcript != NULL) {
        fputs(diversion->text, harness_transcript);
    }
    free(diversion->text);
}

void feed_begin(struct lines *lines, const uint8_t *data, size_t size)
{
    const int file = memfd_create("input", 0);
    REQUIRE(file >= 0 && pwrite(file, data, size, 0) == (ssize_t)size);
    lines_adopt(lines, file, "input");
    divert(&stdout, &output);
    divert(&stderr, &errors);
}

bool feed_end(struct lines *lines)
{
    lines_close(lines);
    restore(&stdout, &output);
    restore(&stderr, &errors);
    check_printed(&output);
    check_printed(&errors);
    return errors.length != 0;
}
