/* Picket as the heap of FreeRTOS: link picket::freertos, or build its freertos.c, in place of
 * heap_4.c or heap_5.c. The kernel's headers declare pvPortMalloc and the rest; these are the
 * additions. */
#ifndef PICKET_FREERTOS_H
#define PICKET_FREERTOS_H

#include <picket/callers.h>
#include <picket/picket.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The heap, to verify or walk. It suspends the scheduler for each call, so it is not for
 * interrupts. NULL if it has no usable memory yet. */
picket_heap *picket_freertos_heap(void);

/* Who allocated and freed the block of `fault`; in freed memory, the block that was there last.
 * False if there is no record of it, as always without configPICKET_HISTORY; `callers` is filled in
 * either way. It takes no lock, so call it in the handler or with the scheduler suspended. It is
 * linear in the records, and safe whatever was written over them. */
bool picket_freertos_callers(const picket_fault *fault, picket_callers *callers);

/* The owner tag of a task's blocks: on a 32-bit device, its handle without the last hex digit. */
picket_owner picket_freertos_owner(const void *task);

/* Define this to set the key, the fault handler or a quarantine. It is called before the heap is
 * made, while no other task runs, with the adapter's own hooks filled in. It must not allocate.
 * Unless it is replaced, the handler fails a configASSERT, and traps if that returns. */
void picket_freertos_configure(picket_config *config);

#ifdef __cplusplus
}
#endif

#endif
