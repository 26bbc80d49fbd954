/* Tells ASan or Valgrind where the blocks are; without that a heap is one valid object to them.
 *
 * Between calls only live payloads are accessible. The core opens evidence just while it reads
 * or writes it. In an ordinary build all of this compiles to nothing. */
#pragma once

#if defined(PICKET_ASAN)
#include <sanitizer/asan_interface.h>

#define ANNOTATED                          1
#define ANNOTATE_OPEN(start, size)         ASAN_UNPOISON_MEMORY_REGION(start, size)
#define ANNOTATE_CLOSE(start, size)        ASAN_POISON_MEMORY_REGION(start, size)
#define ANNOTATE_ALLOCATED(block, size)    ANNOTATE_OPEN(block, size)
#define ANNOTATE_FREED(block, size)        ANNOTATE_CLOSE(block, size)
#define ANNOTATE_RESIZED(block, old, size) (ANNOTATE_CLOSE(block, old), ANNOTATE_OPEN(block, size))

#elif defined(PICKET_VALGRIND)
#include <valgrind/memcheck.h>

#define ANNOTATED                       1
#define ANNOTATE_OPEN(start, size)      ((void)VALGRIND_MAKE_MEM_DEFINED(start, size))
#define ANNOTATE_CLOSE(start, size)     ((void)VALGRIND_MAKE_MEM_NOACCESS(start, size))
#define ANNOTATE_ALLOCATED(block, size) VALGRIND_MALLOCLIKE_BLOCK(block, size, 0, 0)
#define ANNOTATE_FREED(block, size)     VALGRIND_FREELIKE_BLOCK(block, 0)

#define ANNOTATE_RESIZED(block, old, size) VALGRIND_RESIZEINPLACE_BLOCK(block, old, size, 0)

#else
#define ANNOTATED                          0
#define ANNOTATE_OPEN(start, size)         ((void)(start), (void)(size))
#define ANNOTATE_CLOSE(start, size)        ((void)(start), (void)(size))
#define ANNOTATE_ALLOCATED(block, size)    ((void)(block), (void)(size))
#define ANNOTATE_FREED(block, size)        ((void)(block), (void)(size))
#define ANNOTATE_RESIZED(block, old, size) ((void)(block), (void)(old), (void)(size))
#endif
