/* Looking at the process's heap, in a program that runs on libpicket-malloc.so.
 *
 * Each function holds the other threads' calls to the allocator back while it looks. It gives up,
 * and returns false, if it is called from inside the allocator (by a signal handler or a debugger)
 * or if another thread stays there for ten seconds. Any fault then has kind PICKET_FAULT_NONE. */
#ifndef PICKET_MALLOC_H
#define PICKET_MALLOC_H

#include <picket/picket.h>

#ifdef __cplusplus
extern "C" {
#endif

/* True when sound. Reads every header, canary and poisoned byte, changes nothing and prints
 * nothing. The first finding goes to `first`, which may be NULL. */
bool picket_process_verify(picket_fault *first);

/* Visits every block and hole, in no promised order, as they were when the call began. The visitor
 * runs with nothing held and may allocate. False if a block is damaged, or if there is no memory
 * for the list. Blocks from one call site have the same owner. */
bool picket_process_walk(picket_visitor *visit, void *context, picket_fault *first);

/* As picket_heap_find and picket_check_access, for large and guarded blocks too; such a block also
 * covers its pages and guards. An access is judged by the block or pool in which it starts, and a
 * fault is treated as any call's is. These two hold no other thread back. From inside the
 * allocator, or while another thread's fork is stalled, the first gives false and the second true.
 */
bool picket_process_find(const void *address, picket_block *found);
bool picket_process_check_access(const void *address, size_t size, bool is_write);

/* A realloc counts as one free and one allocation. */
typedef struct picket_usage {
    uint64_t allocations, frees;
    uint64_t bytes_allocated, bytes_freed; /* as requested */
    size_t failed_calls;
    size_t used_blocks, in_use;        /* live blocks, and the bytes requested for them */
    size_t paged_blocks, paged_in_use; /* of those, the ones with a mapping of their own */
    size_t paged_bytes;                /* mapped for them */
    size_t pool_bytes;                 /* mapped for all the others */
    size_t pool_resident;              /* of that, used and not given back */
    size_t pool_occupied;              /* of that, in blocks that are live or held back */
    size_t held_blocks;                /* freed, and in a cache or a quarantine */
    size_t threads, arenas;            /* that are in use */
    size_t faults;                     /* found so far */
    size_t reserved[8];
} picket_usage;

/* Reads no block, so it is cheap. On failure all figures are 0. */
bool picket_process_stats(picket_usage *usage);

/* For a debugger: prints the statistics, then "sound" or a full report of the first fault, to
 * where reports go. Returns as picket_process_verify does, and never aborts. */
bool picket_process_report(void);

#ifdef __cplusplus
}
#endif

#endif
