/* A text file that is written through a mapping. What was added is there however the process ends,
 * and no descriptor stays open for the program to close. Until it is trimmed, the file ends in
 * empty lines. As in outlet.h, nothing here allocates, cancels the thread or changes errno. */
#ifndef PICKET_PLATFORM_JOURNAL_H
#define PICKET_PLATFORM_JOURNAL_H

#include "platform/outlet.h"

#include <limits.h>
#include <stdint.h>

#define JOURNAL_LINE_MAX 128

/* All zeros but for the path is a journal that has not been begun. */
struct journal {
    char path[PATH_MAX];
    uint64_t length; /* of the lines so far */
    uint64_t window_start, window_end;
    char *window;
};

/* Makes room for two more lines; the first call makes the file anew. Returns 0 or an errno value.
 * After a failure the room that the last success made is still there. */
int journal_reserve(struct journal *journal);

/* Adds a line, which has no newline. Until it is whole, it reads as a comment. */
void journal_add(struct journal *journal, struct bytes line);

/* Drops the empty lines. Nothing may be added afterwards. */
void journal_trim(const struct journal *journal);

/* Zeroed memory that a forked child finds zeroed again, however it was forked. Or NULL. */
void *journal_map_unforked(size_t size);

#define PROGRAM_NAME_SIZE 16

/* The kernel's name for this thread, at first that of the program. */
void journal_program_name(char name[PROGRAM_NAME_SIZE]);

#endif
