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

/* Prints each live block of that heap on stdout, with the line that allocated it, and returns how
 * many there are. Lines are known for code that is compiled with -DPICKET_CLASSIC_LINES. */
size_t heap_dump_live(void);

/* What the first three calls then stand for. `place` must last as long as the program. */
void *my_malloc_at(size_t size, const char *place);
void *my_calloc_at(size_t count, size_t size, const char *place);
void *my_realloc_at(void *block, size_t size, const char *place);

#ifdef PICKET_CLASSIC_LINES
#define PICKET_CLASSIC_TEXT(line)  #line
#define PICKET_CLASSIC_PLACE(line) __FILE__ ":" PICKET_CLASSIC_TEXT(line)
#define my_malloc(size)            my_malloc_at(size, PICKET_CLASSIC_PLACE(__LINE__))
#define my_calloc(count, size)     my_calloc_at(count, size, PICKET_CLASSIC_PLACE(__LINE__))
#define my_realloc(block, size)    my_realloc_at(block, size, PICKET_CLASSIC_PLACE(__LINE__))
#endif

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
