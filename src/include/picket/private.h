/* What the core offers to the adapters for firmware, which are compiled with the program. Not for
 * programs: any release may change it. */
#ifndef PICKET_PRIVATE_H
#define PICKET_PRIVATE_H

#include <picket/callers.h>
#include <picket/picket.h>

/* Calls for one who holds the lock that the heap's hooks would take. `owner` is what current_owner
 * would return, and `operation` names the call in faults and events. on_event runs as usual, and
 * the lock is dropped through the hooks around out_of_memory. No `block` is NULL. */
void *pk_locked_allocate(picket_heap *heap, size_t size, picket_owner owner,
                         picket_operation operation);
void pk_locked_release(picket_heap *heap, void *block, picket_owner owner,
                       picket_operation operation);
/* `size` is not 0. */
void *pk_locked_resize(picket_heap *heap, void *block, size_t size, picket_owner owner);
/* `alignment` is a power of two above the granule. */
void *pk_locked_allocate_aligned(picket_heap *heap, size_t alignment, size_t size,
                                 picket_owner owner);

/* The `available` of picket_counters. It trusts the control block, so it is for right after another
 * call. 0 once damage to the heap's bookkeeping has been reported. */
size_t pk_locked_available(const picket_heap *heap);

/* The history: a record for every live block, and for the latest frees in those that are left. It
 * is used under the heap's lock. Links count from 1, and 0 is none. */
struct pk_history_record {
    const void *block;
    size_t size;
    picket_caller allocated, freed; /* the second has no site while the block is live */
    uint16_t next;                  /* live: in its bucket; freed: the one freed after it */
    uint16_t bucket;                /* the first live record whose block hashes to this one */
};

struct pk_history {
    struct pk_history_record *records;
    uint16_t count, used;
    uint16_t oldest, newest; /* of the freed records */
    size_t missed;           /* allocations that found every record live */
    const void *site;        /* of the call in progress, or NULL */
    const char *task;        /* its task's name, or NULL */
};

void pk_history_init(struct pk_history *history, struct pk_history_record *records, uint16_t count);

/* Records the call in progress, and ends it. It is described as realloc: `old_block` is NULL for an
 * allocation, `size` is 0 for a free, and `new_block` is the result. */
void pk_history_add(struct pk_history *history, const void *old_block, const void *new_block,
                    size_t size);

/* As picket_freertos_callers. `history` may be NULL. */
bool pk_history_find(const struct pk_history *history, const picket_fault *fault,
                     picket_callers *callers);

#endif
