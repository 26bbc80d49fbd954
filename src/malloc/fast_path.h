/* The fast path: a block to or from this thread's cache, with every check. Only a realloc
 * of a large block takes a lock. At anything unusual it leaves the block as it was, and calls the
 * slow path. It needs the default quarantine.
 *
 * On x86-64 it is compiled for AVX2, and only a thread on such a CPU gets a fast_path_thread. */
#pragma once

#include "malloc/slow_path.h"
#include "malloc/thread/thread.h"

/* Same contract as slow_path.h. `thread` is fast_path_thread, and not NULL. */
void *fast_path_allocate(size_t size, const void *caller, enum entry entry,
                         struct thread_data *thread);
void *fast_path_resize(void *pointer, size_t size, const void *caller, struct thread_data *thread);
void fast_path_release(void *pointer, size_t size, const void *caller, enum entry entry,
                       struct thread_data *thread);

/* The size of a sound block in a pool, or PICKET_SIZE_UNKNOWN. */
size_t fast_path_measure(const void *pointer);

/* What the entry points call: the fast path if it is open, else the slow one. */

#define UNSIZED PICKET_SIZE_UNKNOWN

HOT void *entry_allocate(size_t size, size_t alignment, const void *caller, enum entry entry)
{
    struct thread_data *thread = fast_path_thread;
    return LIKELY(thread != NULL) && alignment <= GRANULE
               ? fast_path_allocate(size, caller, entry, thread)
               : slow_path_allocate(size, caller, entry, alignment);
}

HOT void entry_release(void *pointer, size_t size, size_t alignment, const void *caller,
                       enum entry entry)
{
    struct thread_data *thread = fast_path_thread;
    if (pointer == NULL) {
        return;
    }
    /* An aligned block's size may have been rounded, which only the slow path allows for. */
    if (LIKELY(thread != NULL) && (alignment == 0 || size == UNSIZED)) {
        fast_path_release(pointer, size, caller, entry, thread);
    } else {
        slow_path_release(pointer, size, caller, entry, alignment);
    }
}

HOT void *entry_resize(void *pointer, size_t size, const void *caller)
{
    struct thread_data *thread = fast_path_thread;
    if (pointer == NULL) {
        return entry_allocate(size, 0, caller, BY_REALLOC);
    }
    if (UNLIKELY(size == 0)) {
        entry_release(pointer, UNSIZED, 0, caller, BY_REALLOC);
        return NULL;
    }
    return LIKELY(thread != NULL) ? fast_path_resize(pointer, size, caller, thread)
                                  : slow_path_resize(pointer, size, caller);
}

HOT size_t entry_measure(void *pointer, const void *caller)
{
    if (pointer == NULL) {
        return 0;
    }
    const size_t size = LIKELY(fast_path_thread != NULL) ? fast_path_measure(pointer) : UNSIZED;
    return LIKELY(size != UNSIZED) ? size : slow_path_measure(pointer, caller);
}
