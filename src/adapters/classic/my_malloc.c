/* The my_malloc family. */
#include <picket/classic.h>

#include "adapters/classic/listing.h"
#include "platform/static_lock.h"

#include <stdio.h>

#ifndef CLASSIC_HEAP_SIZE
#define CLASSIC_HEAP_SIZE 1048576
#endif

_Static_assert(CLASSIC_HEAP_SIZE >= PICKET_HEAP_MIN_SIZE &&
                   CLASSIC_HEAP_SIZE <= PICKET_REGION_MAX_SIZE,
               "PICKET_CLASSIC_HEAP_SIZE is a size that a heap can have, so making it cannot fail");

STATIC_LOCK(lock);

/* Takes the lock, and makes the heap on first use. */
static picket_heap *enter(void)
{
    static _Alignas(uint64_t) unsigned char memory[CLASSIC_HEAP_SIZE];
    static picket_heap *heap;
    STATIC_LOCK_TAKE(lock);
    if (heap == NULL) {
        (void)picket_heap_init(&heap, memory, sizeof memory, NULL);
    }
    return heap;
}

static void *leave(void *result)
{
    STATIC_LOCK_RELEASE(lock);
    return result;
}

void *my_malloc(size_t size)
{
    return size == 0 ? NULL : leave(picket_malloc(enter(), size));
}

void *my_calloc(size_t count, size_t size)
{
    return count == 0 || size == 0 ? NULL : leave(picket_calloc(enter(), count, size));
}

void *my_realloc(void *block, size_t size)
{
    return block == NULL ? my_malloc(size) : leave(picket_realloc(enter(), block, size));
}

void my_free(void *block)
{
    picket_free(enter(), block);
    leave(NULL);
}

void my_malloc_stats(void)
{
    pk_list_stats(enter());
    leave(NULL);
}

void heap_dump(void)
{
    pk_list_tags(enter(), NULL);
    leave(NULL);
}

bool heap_verify(void)
{
    picket_fault fault;
    const bool sound = picket_heap_verify(enter(), &fault);
    leave(NULL);
    if (!sound) {
        char report[PICKET_REPORT_MAX];
        (void)picket_fault_format(&fault, report, sizeof report);
        fputs(report, stderr);
    }
    return sound;
}
