/* The malloc family of newlib and picolibc.
 *
 * All of it is replaced, since each function left out would read the C library's own headers from
 * Picket's blocks. newlib calls a second family, ending in _r, from inside itself. */

#ifndef _DEFAULT_SOURCE
#define _DEFAULT_SOURCE
#endif

#include "adapter.h"

#include <picket/libc.h>

#include <errno.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/lock.h>

/* What both libraries take a page to be, for valloc. */
#define PAGE_BYTES ((size_t)4096)

#ifdef PICKET_LIBC_FREERTOS_HEAP

/* The kernel's heap, with the lock, the settings and the history of that adapter. */
#include <picket/freertos.h>

picket_heap *picket_libc_heap(void)
{
    return picket_freertos_heap();
}

picket_status picket_libc_init(void)
{
    return picket_freertos_heap() != NULL ? PICKET_OK : PICKET_ERROR_NULL;
}

bool picket_libc_callers(const picket_fault *fault, picket_callers *callers)
{
    return picket_freertos_callers(fault, callers);
}

ADAPTER_STEP void *serve(struct adapter_call call)
{
    if (call.operation == PICKET_OP_MALLOC) {
        return pk_freertos_malloc(call.size, call.site);
    }
    if (call.operation == PICKET_OP_FREE) {
        pk_freertos_free(call.block, call.site);
        return NULL;
    }
    return pk_freertos_serve(&call);
}

#else

#ifdef PICKET_LIBC_HEAP_SIZE
static char memory[PICKET_LIBC_HEAP_SIZE];
_Static_assert(sizeof memory >= PICKET_HEAP_MIN_SIZE, "PICKET_LIBC_HEAP_SIZE is under 1 KiB");
#define HEAP_START memory
#define HEAP_SIZE  sizeof memory
#else
extern char __heap_start[], __heap_end[];
#define HEAP_START __heap_start
#define HEAP_SIZE  ((uintptr_t)__heap_end - (uintptr_t)__heap_start)
#endif

#if defined(PICKET_LIBC_HISTORY) && PICKET_LIBC_HISTORY != 0
#define HAS_HISTORY 1
#define HISTORY     (&history)
static struct pk_history history;
static struct pk_history_record records[PICKET_LIBC_HISTORY];
_Static_assert(PICKET_LIBC_HISTORY <= UINT16_MAX, "PICKET_LIBC_HISTORY is over 65535");
#else
#define HAS_HISTORY 0
#define HISTORY     NULL
#endif

/* The lock of the library's own allocator. It nests, and is empty unless something replaces it, as
 * the FreeRTOS adapter does newlib's. */
#ifdef __PICOLIBC__
#define LOCK()   __LIBC_LOCK()
#define UNLOCK() __LIBC_UNLOCK()
#else
#define LOCK()   __malloc_lock(_REENT)
#define UNLOCK() __malloc_unlock(_REENT)
#endif

/* Set last, and read without the lock: a task that finds it finds the hooks too. */
static picket_heap *heap;
static struct adapter_hooks hooks;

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

static picket_status make_heap(void)
{
    picket_heap *made = NULL;
    picket_config config = {.lock = lock, .unlock = unlock};
    picket_libc_configure(&config);
    hooks = adapter_hooks_of(&config);
#if HAS_HISTORY
    pk_history_init(&history, records, PICKET_LIBC_HISTORY);
#endif
    const picket_status status = picket_heap_init(&made, HEAP_START, HEAP_SIZE, &config);
    __atomic_store_n(&heap, made, __ATOMIC_RELEASE);
    return status;
}

picket_status picket_libc_init(void)
{
    LOCK();
    const picket_status status = heap == NULL ? make_heap() : PICKET_OK;
    UNLOCK();
    return status;
}

ADAPTER_STEP bool has_heap(void)
{
    return __atomic_load_n(&heap, __ATOMIC_ACQUIRE) != NULL || picket_libc_init() == PICKET_OK;
}

picket_heap *picket_libc_heap(void)
{
    return has_heap() ? heap : NULL;
}

bool picket_libc_callers(const picket_fault *fault, picket_callers *callers)
{
    return pk_history_find(HISTORY, fault, callers);
}

ADAPTER_STEP void *serve(struct adapter_call call)
{
    if (!has_heap()) {
        return NULL;
    }
    const picket_owner owner = adapter_lock(&hooks);
    void *result = adapter_serve(heap, call, owner, HISTORY, NULL);
    adapter_run_hook(hooks.unlock, &hooks);
    return result;
}

#endif

/* The operations, each with the errno that it is to set and the place that called for it. */

ADAPTER_STEP void *or_no_memory(void *block, int *error)
{
    if (block == NULL) {
        *error = ENOMEM;
    }
    return block;
}

/* Its callers set errno, since finding that takes a call which a success can do without. */
ADAPTER_ENTRY static void *allocate(size_t size, const void *site)
{
    return serve((struct adapter_call){PICKET_OP_MALLOC, NULL, size, 0, site});
}

ADAPTER_ENTRY static void *allocate_zeros(size_t count, size_t size, int *error, const void *site)
{
    const size_t total = adapter_total_size(count, size);
    void *block = serve((struct adapter_call){PICKET_OP_CALLOC, NULL, total, 0, site});
    return or_no_memory(block != NULL ? memset(block, 0, total) : NULL, error);
}

ADAPTER_ENTRY static void *allocate_aligned(size_t alignment, size_t size, int *error,
                                            const void *site)
{
    if (alignment == 0 || (alignment & (alignment - 1)) != 0) {
        *error = EINVAL;
        return NULL;
    }
    return or_no_memory(
        serve((struct adapter_call){PICKET_OP_ALIGNED_ALLOC, NULL, size, alignment, site}), error);
}

static void *allocate_pages(size_t size, int *error, const void *site)
{
    const size_t rounded = (size + PAGE_BYTES - 1) & ~(PAGE_BYTES - 1);
    return allocate_aligned(PAGE_BYTES, rounded >= size ? rounded : SIZE_MAX, error, site);
}

ADAPTER_ENTRY static void *resize(void *block, size_t size, int *error, const void *site)
{
    void *result = serve((struct adapter_call){PICKET_OP_REALLOC, block, size, 0, site});
    return block != NULL && size == 0 ? NULL : or_no_memory(result, error);
}

ADAPTER_ENTRY static void release(void *block, const void *site)
{
    if (block != NULL) {
        (void)serve((struct adapter_call){PICKET_OP_FREE, block, 0, 0, site});
    }
}

ADAPTER_ENTRY void *malloc(size_t size)
{
    void *block = allocate(size, ADAPTER_CALL_SITE());
    return block != NULL ? block : or_no_memory(NULL, &errno);
}

ADAPTER_ENTRY void *calloc(size_t count, size_t size)
{
    return allocate_zeros(count, size, &errno, ADAPTER_CALL_SITE());
}

ADAPTER_ENTRY void *realloc(void *block, size_t size)
{
    return resize(block, size, &errno, ADAPTER_CALL_SITE());
}

ADAPTER_ENTRY void free(void *block)
{
    release(block, ADAPTER_CALL_SITE());
}

ADAPTER_ENTRY void cfree(void *block)
{
    release(block, ADAPTER_CALL_SITE());
}

ADAPTER_ENTRY void *aligned_alloc(size_t alignment, size_t size)
{
    return allocate_aligned(alignment, size, &errno, ADAPTER_CALL_SITE());
}

ADAPTER_ENTRY void *memalign(size_t alignment, size_t size)
{
    return allocate_aligned(alignment != 0 ? alignment : 1, size, &errno, ADAPTER_CALL_SITE());
}

ADAPTER_ENTRY int posix_memalign(void **result, size_t alignment, size_t size)
{
    int error = EINVAL;
    void *block = alignment >= sizeof(void *)
                      ? allocate_aligned(alignment, size, &error, ADAPTER_CALL_SITE())
                      : NULL;
    if (block == NULL) {
        return error;
    }
    *result = block;
    return 0;
}

ADAPTER_ENTRY void *valloc(size_t size)
{
    return allocate_aligned(PAGE_BYTES, size, &errno, ADAPTER_CALL_SITE());
}

ADAPTER_ENTRY void *pvalloc(size_t size)
{
    return allocate_pages(size, &errno, ADAPTER_CALL_SITE());
}

size_t malloc_usable_size(void *block)
{
    return picket_libc_heap() != NULL ? picket_usable_size(picket_libc_heap(), block) : 0;
}

struct mallinfo mallinfo(void)
{
    picket_stats stats = {0};
    if (picket_libc_heap() != NULL) {
        (void)picket_heap_stats(picket_libc_heap(), &stats, NULL);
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

/* With this option of newlib 4, `task` is NULL, and what were its fields are thread-local. */
#ifdef _REENT_THREAD_LOCAL
#define ERRNO_OF(task) ((void)(task), &errno)
#else
#define ERRNO_OF(task) (&(task)->_errno)
#endif

ADAPTER_ENTRY void *_malloc_r(struct _reent *task, size_t size)
{
    return or_no_memory(allocate(size, ADAPTER_CALL_SITE()), ERRNO_OF(task));
}

ADAPTER_ENTRY void *_calloc_r(struct _reent *task, size_t count, size_t size)
{
    return allocate_zeros(count, size, ERRNO_OF(task), ADAPTER_CALL_SITE());
}

ADAPTER_ENTRY void *_realloc_r(struct _reent *task, void *block, size_t size)
{
    return resize(block, size, ERRNO_OF(task), ADAPTER_CALL_SITE());
}

ADAPTER_ENTRY void _free_r(struct _reent *task, void *block)
{
    (void)task;
    release(block, ADAPTER_CALL_SITE());
}

ADAPTER_ENTRY void *_memalign_r(struct _reent *task, size_t alignment, size_t size)
{
    return allocate_aligned(alignment != 0 ? alignment : 1, size, ERRNO_OF(task),
                            ADAPTER_CALL_SITE());
}

ADAPTER_ENTRY void *_valloc_r(struct _reent *task, size_t size)
{
    return allocate_aligned(PAGE_BYTES, size, ERRNO_OF(task), ADAPTER_CALL_SITE());
}

ADAPTER_ENTRY void *_pvalloc_r(struct _reent *task, size_t size)
{
    return allocate_pages(size, ERRNO_OF(task), ADAPTER_CALL_SITE());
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
