/* What the entry points for C and C++ share: the fast path if it is open, else the slow one. */
#ifndef PICKET_MALLOC_ENTRY_H
#define PICKET_MALLOC_ENTRY_H

#include "malloc/fast_path.h"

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

#endif
