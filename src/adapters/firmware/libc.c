/* The malloc family of newlib and picolibc.
 *
 * All of it is replaced, since each function left out would read the C library's own headers from
 * Picket's blocks. newlib calls a second family, ending in _r, from inside itself. */

#ifndef _DEFAULT_SOURCE
#define _DEFAULT_SOURCE
#endif

#include <picket/libc.h>

#include <errno.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/lock.h>

/* What both libraries take a page to be, for valloc. */
#define PAGE_BYTES ((size_t)4096)

#ifdef PICKET_LIBC_HEAP_SIZE
static char memory[PICKET_LIBC_HEAP_SIZE];
#define HEAP_START memory
#define HEAP_SIZE  sizeof memory
#else
extern char __heap_start[], __heap_end[];
#define HEAP_START __heap_start
#define HEAP_SIZE  ((uintptr_t)__heap_end - (uintptr_t)__heap_start)
#endif

/* The lock of the library's own allocator, which an RTOS port has made real. It nests. */
#ifdef __PICOLIBC__
#define LOCK()   __LIBC_LOCK()
#define UNLOCK() __LIBC_UNLOCK()
#else
#define LOCK()   __malloc_lock(_REENT)
#define UNLOCK() __malloc_unlock(_REENT)
#endif

static picket_heap *heap;

static void lock(void *context)
{
    (void)context;
    LOCK();
}

static void unlock(void *context)
{
    (void)context;
    UNLOCK();
}

__attribute__((weak)) void picket_libc_configure(picket_config *config)
{
    (void)config;
}

picket_status picket_libc_init(void)
{
    picket_status status = PICKET_OK;
    LOCK();
    if (heap == NULL) {
        picket_config config = {.lock = lock, .unlock = unlock};
        picket_libc_configure(&config);
        status = picket_heap_init(&heap, HEAP_START, HEAP_SIZE, &config);
    }
    UNLOCK();
    return status;
}

picket_heap *picket_libc_heap(void)
{
    return picket_libc_init() == PICKET_OK ? heap : NULL;
}

/* The operations, each with the errno that it is to set. */

static void *or_no_memory(void *block, int *error)
{
    if (block == NULL) {
        *error = ENOMEM;
    }
    return block;
}

static void *allocate(size_t size, int *error)
{
    return or_no_memory(picket_libc_heap() != NULL ? picket_malloc(heap, size) : NULL, error);
}

static void *allocate_zeros(size_t count, size_t size, int *error)
{
    return or_no_memory(picket_libc_heap() != NULL ? picket_calloc(heap, count, size) : NULL,
                        error);
}

static void *allocate_aligned(size_t alignment, size_t size, int *error)
{
    if (alignment == 0 || (alignment & (alignment - 1)) != 0) {
        *error = EINVAL;
        return NULL;
    }
    return or_no_memory(
        picket_libc_heap() != NULL ? picket_aligned_alloc(heap, alignment, size) : NULL, error);
}

static void *allocate_pages(size_t size, int *error)
{
    const size_t rounded = (size + PAGE_BYTES - 1) & ~(PAGE_BYTES - 1);
    return allocate_aligned(PAGE_BYTES, rounded >= size ? rounded : SIZE_MAX, error);
}

static void *resize(void *block, size_t size, int *error)
{
    void *result = picket_libc_heap() != NULL ? picket_realloc(heap, block, size) : NULL;
    return block != NULL && size == 0 ? NULL : or_no_memory(result, error);
}

void *malloc(size_t size)
{
    return allocate(size, &errno);
}

void *calloc(size_t count, size_t size)
{
    return allocate_zeros(count, size, &errno);
}

void *realloc(void *block, size_t size)
{
    return resize(block, size, &errno);
}

void free(void *block)
{
    if (block != NULL && picket_libc_heap() != NULL) {
        picket_free(heap, block);
    }
}

void cfree(void *block)
{
    free(block);
}

void *aligned_alloc(size_t alignment, size_t size)
{
    return allocate_aligned(alignment, size, &errno);
}

void *memalign(size_t alignment, size_t size)
{
    return allocate_aligned(alignment != 0 ? alignment : 1, size, &errno);
}

int posix_memalign(void **result, size_t alignment, size_t size)
{
    int error = EINVAL;
    void *block = alignment >= sizeof(void *) ? allocate_aligned(alignment, size, &error) : NULL;
    if (block == NULL) {
        return error;
    }
    *result = block;
    return 0;
}

void *valloc(size_t size)
{
    return allocate_aligned(PAGE_BYTES, size, &errno);
}

void *pvalloc(size_t size)
{
    return allocate_pages(size, &errno);
}

size_t malloc_usable_size(void *block)
{
    return picket_libc_heap() != NULL ? picket_usable_size(heap, block) : 0;
}

struct mallinfo mallinfo(void)
{
    picket_stats stats = {0};
    if (picket_libc_heap() != NULL) {
        (void)picket_heap_stats(heap, &stats, NULL);
    }
    const size_t available = stats.free + stats.quarantined;
    return (struct mallinfo){.arena = stats.capacity,
                             .ordblks = stats.free_blocks + stats.quarantined_blocks,
                             .uordblks = stats.capacity - available,
                             .fordblks = available};
}

void malloc_stats(void)
{
    const struct mallinfo info = mallinfo();
    fprintf(stderr, "system bytes     = %10lu\nin use bytes     = %10lu\n",
            (unsigned long)info.arena, (unsigned long)info.uordblks);
}

void mstats(char *title)
{
    fprintf(stderr, "Memory allocation statistics %s\n", title);
    malloc_stats();
}

/* There is nothing to tune, and nobody to give memory back to. */
int mallopt(int parameter, int value)
{
    (void)parameter;
    (void)value;
    return 0;
}

int malloc_trim(size_t pad)
{
    (void)pad;
    return 0;
}

#ifndef __PICOLIBC__

void *_malloc_r(struct _reent *task, size_t size)
{
    return allocate(size, &task->_errno);
}

void *_calloc_r(struct _reent *task, size_t count, size_t size)
{
    return allocate_zeros(count, size, &task->_errno);
}

void *_realloc_r(struct _reent *task, void *block, size_t size)
{
    return resize(block, size, &task->_errno);
}

void _free_r(struct _reent *task, void *block)
{
    (void)task;
    free(block);
}

void *_memalign_r(struct _reent *task, size_t alignment, size_t size)
{
    return allocate_aligned(alignment != 0 ? alignment : 1, size, &task->_errno);
}

void *_valloc_r(struct _reent *task, size_t size)
{
    return allocate_aligned(PAGE_BYTES, size, &task->_errno);
}

void *_pvalloc_r(struct _reent *task, size_t size)
{
    return allocate_pages(size, &task->_errno);
}

size_t _malloc_usable_size_r(struct _reent *task, void *block)
{
    (void)task;
    return malloc_usable_size(block);
}

struct mallinfo _mallinfo_r(struct _reent *task)
{
    (void)task;
    return mallinfo();
}

void _malloc_stats_r(struct _reent *task)
{
    (void)task;
    malloc_stats();
}

void _mstats_r(struct _reent *task, char *title)
{
    (void)task;
    mstats(title);
}

int _mallopt_r(struct _reent *task, int parameter, int value)
{
    (void)task;
    return mallopt(parameter, value);
}

int _malloc_trim_r(struct _reent *task, size_t pad)
{
    (void)task;
    return malloc_trim(pad);
}

#endif
