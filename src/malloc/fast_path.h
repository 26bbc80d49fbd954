/* The fast path: a block to or from this thread's cache, with every check and no lock. At anything
 * unusual it leaves the block as it was, and calls the slow path. It needs the default quarantine.
 *
 * On x86-64 it is compiled for AVX2, and only a thread on such a CPU gets a fast_path_thread. */
#ifndef PICKET_MALLOC_FAST_PATH_H
#define PICKET_MALLOC_FAST_PATH_H

#include "malloc/slow_path.h"
#include "malloc/thread/thread.h"

/* Same contract as slow_path.h. `thread` is fast_path_thread, and not NULL. */
void *fast_path_allocate(size_t size, const void *caller, enum entry entry,
                         struct thread_data *thread);
void *fast_path_resize(void *pointer, size_t size, const void *caller, struct thread_data *thread);
void fast_path_release(void *pointer, size_t size, const void *caller, enum entry entry,
                       struct thread_data *thread);

/* The size of a sound block in a pool, or PICKET_SIZE_UNKNOWN. */
size_t fast_path_measure(const void *pointer);

#endif
