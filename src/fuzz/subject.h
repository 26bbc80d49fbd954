/* The allocator under test, and what is known of it. */
#ifndef PICKET_FUZZ_SUBJECT_H
#define PICKET_FUZZ_SUBJECT_H

#include <picket/fuzz.h>

/* An allocator that serves this much is taken to grow without limit. */
#define UNLIMITED_SIZE ((size_t)1 << 28)

/* No address space has room for a block of this size. */
#define IMPOSSIBLE_SIZE (SIZE_MAX > UINT32_MAX ? SIZE_MAX >> 7 : SIZE_MAX - 65535)

struct subject {
    picket_fuzz_allocator allocator; /* with the defaults filled in */
    size_t largest;                  /* the largest request that it serves when new, or 0 */
    bool stops_when_full;            /* by exit or abort, where others return NULL */
};

#endif
