/* Picket as the malloc of newlib or picolibc: link picket::libc, or build its libc.c.
 * Nothing here is needed for that; these are the additions.
 *
 * The heap lies between the linker's symbols __heap_start and __heap_end, or, if that file is
 * compiled with PICKET_LIBC_HEAP_SIZE, in an array of so many bytes. With PICKET_LIBC_FREERTOS_HEAP
 * it is the heap of <picket/freertos.h>, and has the settings and the history of that. */
#ifndef PICKET_LIBC_H
#define PICKET_LIBC_H

#include <picket/callers.h>
#include <picket/picket.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Makes the heap unless it exists, as the first allocation would. If this fails it says why, and
 * every allocation fails with ENOMEM. */
picket_status picket_libc_init(void);

/* The heap, to verify, walk or add regions to. NULL if it cannot be made. */
picket_heap *picket_libc_heap(void);

/* As picket_freertos_callers, but without tasks' names. The table is there if the adapter is
 * compiled with PICKET_LIBC_HISTORY, its number of records. */
bool picket_libc_callers(const picket_fault *fault, picket_callers *callers);

/* Define this to set the key, the fault handler or a quarantine. It is called before the heap is
 * made, which may be before main, with the C library's lock as the hooks. It must not allocate. */
void picket_libc_configure(picket_config *config);

#ifdef __cplusplus
}
#endif

#endif
