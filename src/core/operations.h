/* Allocating, resizing and freeing, for a caller that holds the lock and has begun a call.
 *
 * On x86-64 the three files behind this header are compiled twice: as they are, and again with
 * PICKET_TUNED_PATH and the instructions that cpu.h names. Each heap picks one at init. */
#pragma once

#include "core/control.h"

#define DECLARE_OPERATIONS(path)                                                                   \
    void *pk_allocate##path(picket_heap *heap, size_t size);                                       \
    void *pk_allocate_aligned##path(picket_heap *heap, size_t size, size_t alignment);             \
    /* These two neither drain the quarantine nor count. NULL or empty if no hole fits. */         \
    void *pk_issue##path(picket_heap *heap, size_t size);                                          \
    struct span pk_claim_aligned##path(picket_heap *heap, granule need, size_t alignment);         \
    void *pk_resize##path(picket_heap *heap, void *pointer, size_t size);                          \
    void pk_release##path(picket_heap *heap, void *pointer);                                       \
    /* Empties the quarantine until it has fewer blocks than `slots`, and at most `bytes`. */      \
    void pk_release_oldest##path(picket_heap *heap, size_t slots, size_t bytes);

DECLARE_OPERATIONS()
DECLARE_OPERATIONS(_tuned)

/* PATH names an operation of the path being compiled, and ON_PATH calls that of a heap. */
#ifdef PICKET_TUNED_PATH
#define PATH(name) name##_tuned
#else
#define PATH(name) name
#endif

#ifdef PICKET_HAS_TUNED_PATH
#define ON_PATH(name, heap, ...)                                                                   \
    (LIKELY((heap)->settings.key.tuned) ? name##_tuned(heap, __VA_ARGS__) : name(heap, __VA_ARGS__))
#else
#define ON_PATH(name, heap, ...) name(heap, __VA_ARGS__)
#endif
