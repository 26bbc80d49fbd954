/* The simple_malloc family, in a file of its own so that its users do not link the larger heap. */
#include <picket/classic.h>

#include "adapters/classic/listing.h"
#include "platform/static_lock.h"

#include <stdio.h>

#define SIMPLE_HEAP_SIZE 4096

STATIC_LOCK(lock);
static picket_heap *heap;
static bool logging;

static void make_heap(void)
{
    static _Alignas(uint64_t) unsigned char memory[SIMPLE_HEAP_SIZE];
    picket_heap_destroy(heap);
    (void)picket_heap_init(&heap, memory, sizeof memory, NULL);
}

static void enter(void)
{
    STATIC_LOCK_TAKE(lock);
    if (heap == NULL) {
        make_heap();
    }
}

/* The log is flushed, since the next call may be the mistake that aborts. */
static void leave(void)
{
    if (logging) {
        pk_list_ranges(heap);
        fflush(stdout);
    }
    STATIC_LOCK_RELEASE(lock);
}

void simple_heap_log(bool on)
{
    STATIC_LOCK_TAKE(lock);
    logging = on;
    STATIC_LOCK_RELEASE(lock);
}

void simple_heap_init(void)
{
    STATIC_LOCK_TAKE(lock);
    make_heap();
    if (logging) {
        puts("simple_heap_init()");
    }
    leave();
}

void *simple_malloc(size_t size)
{
    enter();
    void *block = size != 0 ? picket_malloc(heap, size) : NULL;
    if (logging && block != NULL) {
        printf("simple_malloc(%lu) = %p\n", (unsigned long)size, block);
    } else if (logging) {
        printf("simple_malloc(%lu) = NULL\n%s", (unsigned long)size,
               size != 0 ? "Heap exhausted.\n" : "");
    }
    leave();
    return block;
}

void simple_free(void *block)
{
    enter();
    if (logging) {
        printf("simple_free(%p)\n", block);
        fflush(stdout);
    }
    picket_free(heap, block);
    leave();
}
