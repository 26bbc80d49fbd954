/* The calls of the well-known tutorial allocators, on Picket. Link with picket::classic.
 *
 * There are two static heaps, which need no set-up and take no memory from the system. A mistake
 * prints a report and aborts. Every call is thread-safe where there are POSIX threads. */
#ifndef PICKET_CLASSIC_H
#define PICKET_CLASSIC_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A heap of 1 MiB, or of the build's PICKET_CLASSIC_HEAP_SIZE, bookkeeping included. The calls are
 * as libc's, except that size 0 gives NULL (my_realloc frees first) and errno is never set. */
void *my_malloc(size_t size);
void *my_calloc(size_t count, size_t size);
void *my_realloc(void *block, size_t size);
void my_free(void *block);

/* Print that heap's figures, and its blocks, on stdout. */
void my_malloc_stats(void);
void heap_dump(void);

/* True if that heap is sound. Otherwise prints the first fault on stderr, and does not abort. */
bool heap_verify(void);

/* A second heap, of 4096 bytes. simple_heap_init empties it, and need not be called first. */
void simple_heap_init(void);
void *simple_malloc(size_t size);
void simple_free(void *block);

/* While on, each of those three calls prints itself and the heap's ranges on stdout, and
 * "Heap exhausted." if there was no room. It starts off. */
void simple_heap_log(bool on);

#ifdef __cplusplus
}
#endif

#endif
