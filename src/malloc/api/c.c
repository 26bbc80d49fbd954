/* The malloc family, with glibc's manners about arguments and errno. */
#include "malloc/fast_path.h"

#include "platform/linux/libc_symbols.h"
#include "platform/linux/system.h"

#include <errno.h>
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

static void *allocate_aligned(size_t alignment, size_t size, const void *caller)
{
    if (alignment > SIZE_MAX / 2 + 1) {
        errno = EINVAL;
        return NULL;
    }
    size_t power = GRANULE;
    while (power < alignment) {
        power *= 2;
    }
    return entry_allocate(size, power, caller, BY_ALIGNED_ALLOC);
}

EXPORTED void *malloc(size_t size)
{
    return entry_allocate(size, 0, CALLER, BY_MALLOC);
}

EXPORTED void free(void *pointer)
{
    entry_release(pointer, UNSIZED, 0, CALLER, BY_FREE);
}

EXPORTED void *calloc(size_t count, size_t size)
{
    return entry_allocate(product(count, size), 0, CALLER, BY_CALLOC);
}

EXPORTED void *realloc(void *pointer, size_t size)
{
    return entry_resize(pointer, size, CALLER);
}

EXPORTED void *reallocarray(void *pointer, size_t count, size_t size)
{
    return entry_resize(pointer, product(count, size), CALLER);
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
    entry_release(pointer, size, 0, CALLER, BY_FREE);
}

EXPORTED void free_aligned_sized(void *pointer, size_t alignment, size_t size)
{
    (void)alignment;
    entry_release(pointer, size, 0, CALLER, BY_FREE);
}

EXPORTED size_t malloc_usable_size(void *pointer)
{
    return entry_measure(pointer, CALLER);
}

/* libc's other functions that allocate call these through the loader. */
__attribute__((constructor)) static void serve_deeply_bound_plugins(void)
{
    static const char *const names[] = {"malloc",         "free",
                                        "calloc",         "realloc",
                                        "memalign",       "aligned_alloc",
                                        "posix_memalign", "valloc",
                                        "pvalloc",        "malloc_usable_size",
                                        "free_sized",     "free_aligned_sized"};
    libc_symbols_redirect(names, COUNT_OF(names));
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
