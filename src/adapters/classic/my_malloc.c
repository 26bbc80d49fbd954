/* The my_malloc family. */
#undef PICKET_CLASSIC_LINES /* which a build may set for all of its files */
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

#define PLACES_MAX 1024

/* A block's owner is the index of its place. The first stands for an unknown one. */
static const char *places[PLACES_MAX];
static picket_owner caller;

static picket_owner get_caller(void *unused)
{
    (void)unused;
    return caller;
}

/* Takes the lock, and makes the heap on first use. */
static picket_heap *enter(void)
{
    static _Alignas(uint64_t) unsigned char memory[CLASSIC_HEAP_SIZE];
    static picket_heap *heap;
    STATIC_LOCK_TAKE(lock);
    if (heap == NULL) {
        (void)picket_heap_init(&heap, memory, sizeof memory,
                               &(picket_config){.current_owner = get_caller});
    }
    return heap;
}

static picket_heap *enter_from(const char *place)
{
    picket_heap *heap = enter();
    picket_owner index = place != NULL ? 1 : PLACES_MAX;
    while (index < PLACES_MAX && places[index] != place && places[index] != NULL) {
        index++;
    }
    if (index < PLACES_MAX) {
        places[index] = place;
        caller = index;
    }
    return heap;
}

static void *leave(void *result)
{
    caller = 0;
    STATIC_LOCK_RELEASE(lock);
    return result;
}

/* What follows a listing may be an assertion or a mistake that aborts. */
static void leave_after_listing(void)
{
    fflush(stdout);
    leave(NULL);
}

void *my_malloc(size_t size)
{
    return my_malloc_at(size, NULL);
}

void *my_calloc(size_t count, size_t size)
{
    return my_calloc_at(count, size, NULL);
}

void *my_realloc(void *block, size_t size)
{
    return my_realloc_at(block, size, NULL);
}

void *my_malloc_at(size_t size, const char *place)
{
    return size == 0 ? NULL : leave(picket_malloc(enter_from(place), size));
}

void *my_calloc_at(size_t count, size_t size, const char *place)
{
    return count == 0 || size == 0 ? NULL : leave(picket_calloc(enter_from(place), count, size));
}

void *my_realloc_at(void *block, size_t size, const char *place)
{
    return block == NULL ? my_malloc_at(size, place)
                         : leave(picket_realloc(enter_from(place), block, size));
}

void my_free(void *block)
{
    picket_free(enter(), block);
    leave(NULL);
}

void my_malloc_stats(void)
{
    pk_list_stats(enter());
    leave_after_listing();
}

void heap_dump(void)
{
    pk_list_tags(enter(), NULL);
    leave_after_listing();
}

static bool print_if_live(const picket_block *block, void *context)
{
    size_t *count = context;
    const char *place = block->owner < PLACES_MAX ? places[block->owner] : NULL;
    if (block->state == PICKET_BLOCK_LIVE) {
        printf("%s: %lu-byte block at %p\n", place != NULL ? place : "unknown line",
               (unsigned long)block->size, block->address);
        ++*count;
    }
    return true;
}

size_t heap_dump_live(void)
{
    size_t count = 0;
    (void)picket_heap_walk(enter(), print_if_live, &count, NULL);
    leave_after_listing();
    return count;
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
