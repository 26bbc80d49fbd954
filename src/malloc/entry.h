/* What the entry points for C and C++ share: the quick path if it is open, else the general one. */
#ifndef PICKET_MALLOC_ENTRY_H
#define PICKET_MALLOC_ENTRY_H

#include "malloc/quick.h"

#define UNSIZED PICKET_SIZE_UNKNOWN

HOT void *entry_allocate(size_t size, size_t alignment, const void *caller, enum entry entry)
{
    struct cache *cache = quick_cache;
    return LIKELY(cache != NULL) && alignment <= GRANULE
               ? quick_allocate(size, caller, entry, cache)
               : slowly_allocate(size, caller, entry, alignment);
}

HOT void entry_release(void *pointer, size_t size, size_t alignment, const void *caller,
                       enum entry entry)
{
    struct cache *cache = quick_cache;
    if (pointer == NULL) {
        return;
    }
    /* An aligned block's size may have been rounded, which only the general path allows for. */
    if (LIKELY(cache != NULL) && (alignment == 0 || size == UNSIZED)) {
        quick_release(pointer, size, caller, entry, cache);
    } else {
        slowly_release(pointer, size, caller, entry, alignment);
    }
}

HOT void *entry_resize(void *pointer, size_t size, const void *caller)
{
    struct cache *cache = quick_cache;
    if (pointer == NULL) {
        return entry_allocate(size, 0, caller, BY_REALLOC);
    }
    if (UNLIKELY(size == 0)) {
        entry_release(pointer, UNSIZED, 0, caller, BY_REALLOC);
        return NULL;
    }
    return LIKELY(cache != NULL) ? quick_resize(pointer, size, caller, cache)
                                 : slowly_resize(pointer, size, caller);
}

HOT size_t entry_measure(void *pointer, const void *caller)
{
    if (pointer == NULL) {
        return 0;
    }
    const size_t size = LIKELY(quick_cache != NULL) ? quick_size(pointer) : UNSIZED;
    return LIKELY(size != UNSIZED) ? size : slowly_measure(pointer, caller);
}

#endif
