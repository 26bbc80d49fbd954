/* What the entry points for C and C++ share: the quick path first, then the general one. */
#ifndef PICKET_MALLOC_ENTRY_H
#define PICKET_MALLOC_ENTRY_H

#include "malloc/general.h"
#include "malloc/quick.h"

#include <errno.h>

/* These take the request apart, so that the quick path builds none on its stack. */
static APART void *slowly_allocate(size_t size, size_t alignment, const void *caller,
                                   picket_operation operation, enum family family)
{
    void *block =
        general_provide(&(struct request){operation, family, caller, NULL, size, alignment});
    if (UNLIKELY(block == NULL)) {
        errno = ENOMEM;
    }
    return block;
}

static APART void slowly_release(void *pointer, size_t size, size_t alignment, const void *caller,
                                 picket_operation operation, enum family family)
{
    general_release(&(struct request){operation, family, caller, pointer, size, alignment});
}

HOT void *entry_allocate(size_t size, size_t alignment, const void *caller,
                         picket_operation operation, enum family family)
{
    void *block = alignment <= GRANULE ? quick_allocate(size, caller) : NULL;
    if (UNLIKELY(block == NULL)) {
        return slowly_allocate(size, alignment, caller, operation, family);
    }
    return operation == PICKET_OP_CALLOC ? memset(block, 0, size) : block;
}

HOT void entry_release(void *pointer, size_t size, size_t alignment, const void *caller,
                       picket_operation operation, enum family family)
{
    if (pointer != NULL && UNLIKELY(!quick_release(pointer, size, caller))) {
        slowly_release(pointer, size, alignment, caller, operation, family);
    }
}

#endif
