/* The malloc family, with glibc's manners about arguments and errno. */
#include "malloc/entry.h"

#include "platform/system.h"

#include <malloc.h>
#include <stdlib.h>

/* Not in every libc's headers. */
void free_sized(void *pointer, size_t size);
void free_aligned_sized(void *pointer, size_t alignment, size_t size);
#ifndef __GLIBC__
void *pvalloc(size_t size);
#endif

/* A size that no allocator can serve stands for a product or a sum that overflowed. */
HOT size_t product(size_t count, size_t size)
{
    size_t total = 0;
    return __builtin_mul_overflow(count, size, &total) ? SIZE_MAX : total;
}

static APART void *allocate_aligned(size_t alignment, size_t size, const void *caller)
{
    if (alignment > SIZE_MAX / 2 + 1) {
        errno = EINVAL;
        return NULL;
    }
    size_t power = GRANULE;
    while (power < alignment) {
        power *= 2;
    }
    return entry_allocate(size, power, caller, PICKET_OP_ALIGNED_ALLOC, FAMILY_MALLOC);
}

static APART void release_sized(void *pointer, size_t size, const void *caller)
{
    entry_release(pointer, size, 0, caller, PICKET_OP_FREE, FAMILY_MALLOC);
}

static APART void *resize_block(void *pointer, size_t size, const void *caller)
{
    if (size == 0) {
        entry_release(pointer, PICKET_SIZE_UNKNOWN, 0, caller, PICKET_OP_REALLOC, FAMILY_MALLOC);
        return NULL;
    }
    void *block = general_provide(
        &(struct request){PICKET_OP_REALLOC, FAMILY_MALLOC, caller, pointer, size, 0});
    if (UNLIKELY(block == NULL)) {
        errno = ENOMEM;
    }
    return block;
}

HOT void *resize(void *pointer, size_t size, const void *caller)
{
    return pointer == NULL ? entry_allocate(size, 0, caller, PICKET_OP_REALLOC, FAMILY_MALLOC)
                           : resize_block(pointer, size, caller);
}

EXPORTED void *malloc(size_t size)
{
    return entry_allocate(size, 0, CALLER, PICKET_OP_MALLOC, FAMILY_MALLOC);
}

EXPORTED void free(void *pointer)
{
    entry_release(pointer, PICKET_SIZE_UNKNOWN, 0, CALLER, PICKET_OP_FREE, FAMILY_MALLOC);
}

EXPORTED void *calloc(size_t count, size_t size)
{
    return entry_allocate(product(count, size), 0, CALLER, PICKET_OP_CALLOC, FAMILY_MALLOC);
}

EXPORTED void *realloc(void *pointer, size_t size)
{
    return resize(pointer, size, CALLER);
}

EXPORTED void *reallocarray(void *pointer, size_t count, size_t size)
{
    return resize(pointer, product(count, size), CALLER);
}

EXPORTED void *memalign(size_t alignment, size_t size)
{
    return allocate_aligned(alignment, size, CALLER);
}

EXPORTED void *aligned_alloc(size_t alignment, size_t size)
{
    return allocate_aligned(alignment, size, CALLER);
}

EXPORTED int posix_memalign(void **result, size_t alignment, size_t size)
{
    if (alignment < sizeof(void *) || (alignment & (alignment - 1)) != 0) {
        return EINVAL;
    }
    void *block = allocate_aligned(alignment, size, CALLER);
    if (block == NULL) {
        return ENOMEM;
    }
    *result = block;
    return 0;
}

EXPORTED void *valloc(size_t size)
{
    return allocate_aligned(system_page_size(), size, CALLER);
}

EXPORTED void *pvalloc(size_t size)
{
    const size_t page = system_page_size();
    return allocate_aligned(page, size <= SIZE_MAX - page ? round_up(size, page) : SIZE_MAX,
                            CALLER);
}

EXPORTED void free_sized(void *pointer, size_t size)
{
    release_sized(pointer, size, CALLER);
}

EXPORTED void free_aligned_sized(void *pointer, size_t alignment, size_t size)
{
    (void)alignment;
    release_sized(pointer, size, CALLER);
}

EXPORTED size_t malloc_usable_size(void *pointer)
{
    if (pointer == NULL) {
        return 0;
    }
    const size_t size = quick_size(pointer);
    if (LIKELY(size != PICKET_SIZE_UNKNOWN)) {
        return size;
    }
    return general_size(&(struct request){
        .operation = PICKET_OP_USABLE_SIZE, .caller = CALLER, .pointer = pointer});
}

/* Other names under which glibc's own allocator could be reached. */
ALSO_EXPORTED_AS(free, cfree);
ALSO_EXPORTED_AS(free, __libc_free);
ALSO_EXPORTED_AS(malloc, __libc_malloc);
ALSO_EXPORTED_AS(calloc, __libc_calloc);
ALSO_EXPORTED_AS(realloc, __libc_realloc);
ALSO_EXPORTED_AS(memalign, __libc_memalign);
ALSO_EXPORTED_AS(valloc, __libc_valloc);
ALSO_EXPORTED_AS(pvalloc, __libc_pvalloc);
