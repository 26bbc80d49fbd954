/* Stands in for the allocator behind the checks of libc: a few blocks whose sizes a test chooses,
 * and a record of what was refused. The memory behind each is there, so a refused call can go on.
 */
#pragma once

#include "malloc/base/private.h"
#include "support/suite.h"

#include <setjmp.h>
#include <wchar.h>

#define BLOCK_CAPACITY 1024
#define LONG_CAPACITY  (128 * 1024)

/* Each trial starts with TEXT in a source, and "ab" in a destination. */
#define TEXT "one two,3"
extern char from[BLOCK_CAPACITY], to[LONG_CAPACITY];
extern wchar_t wide_from[BLOCK_CAPACITY], wide_to[BLOCK_CAPACITY];

extern struct refusals {
    size_t count, overlaps;
    size_t probes;              /* of whether memory can be read, each a system call */
    struct checked_access last; /* without its function */
    char function[32];
} refusals;

/* Gives the sources and the destinations these sizes in bytes, and forgets all refusals. */
void blocks_reset(size_t source_size, size_t destination_size);

/* A block of so many 'x' that ends at a guard. One of no size is as if freed. */
char *blocks_guarded(size_t size);

/* The call must be refused, and does not go on, as when a report ends the process. */
extern jmp_buf *blocks_stop;
#define STOPS(call)                                                                                \
    do {                                                                                           \
        static jmp_buf stop;                                                                       \
        blocks_stop = &stop;                                                                       \
        if (setjmp(stop) == 0) {                                                                   \
            ck_abort_msg("%s gave %ld", #call, (long)(call));                                      \
        }                                                                                          \
        blocks_stop = NULL;                                                                        \
    } while (0)

struct trial {
    const char *claim;
    size_t width, read, written;
    unsigned round;
};

/* Judges the round that has run, and prepares the next. */
bool trial_next(struct trial *trial);

/* `claim` makes a call that reads so many characters of a source, and writes so many of a
 * destination. It must hold and be let through when they just fit. When either block is a byte too
 * short it must still hold, and be refused once, for a range that ends with those characters. */
#define TOUCHES_AS(width, read, written, claim)                                                    \
    for (struct trial trial = {#claim, width, read, written, 0}; trial_next(&trial);)              \
    ck_assert_msg(claim, "%s", #claim)
#define TOUCHES(read, written, claim)      TOUCHES_AS(sizeof(char), read, written, claim)
#define TOUCHES_WIDE(read, written, claim) TOUCHES_AS(sizeof(wchar_t), read, written, claim)
