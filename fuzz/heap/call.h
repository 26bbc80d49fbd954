/* One call on a heap and all that comes of it, in terms that the heap and the model share.
 * Addresses are numbers, since many point to nothing. */
#ifndef PICKET_FUZZ_CALL_H
#define PICKET_FUZZ_CALL_H

#include <picket/picket.h>

#define GRANULE ((size_t)PICKET_GRANULE)
#define HEADER  ((size_t)PICKET_HEADER_SIZE)

/* The compact build has first fit only, no event or out-of-memory hook, and mends nothing. */
#ifdef PICKET_COMPACT
#define COMPACT        true
#define HIGHEST_POLICY PICKET_FIRST_FIT
#else
#define COMPACT        false
#define HIGHEST_POLICY PICKET_NEXT_FIT
#endif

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

static inline size_t faults_kept(const struct outcome *outcome)
{
    return outcome->fault_count < MAX_FAULTS ? outcome->fault_count : MAX_FAULTS;
}

#endif
