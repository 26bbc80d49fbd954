/* One call on a heap and all that comes of it, in terms that the heap and the model share.
 * Addresses are numbers, since many point to nothing. */
#ifndef PICKET_FUZZ_CALL_H
#define PICKET_FUZZ_CALL_H

#include <picket/picket.h>

#define GRANULE ((size_t)PICKET_GRANULE)
#define HEADER  ((size_t)PICKET_HEADER_SIZE)

#define MAX_REGIONS 8
#define MAX_FAULTS  4

struct call {
    picket_operation operation;
    uintptr_t pointer;
    size_t size;
    size_t count;       /* for calloc */
    size_t alignment;   /* for aligned_alloc */
    unsigned policy;    /* for set_policy; it may be none that exists */
    picket_owner owner; /* what the owner hook answers */
};

/* A buffer, and the part of it that holds blocks. A size of 0 means none. */
struct region {
    uintptr_t buffer;
    size_t size;
    uintptr_t base; /* the lowest payload */
    size_t capacity;
};

struct outcome {
    uintptr_t block;
    size_t usable;
    picket_status status;
    size_t fault_count, event_count, memory_requests;
    picket_fault faults[MAX_FAULTS]; /* the first few */
    picket_event event;
};

#endif
