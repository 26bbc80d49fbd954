/* Picket as the heap of FreeRTOS: build adapters/firmware/freertos.c in place of heap_4.c or
 * heap_5.c. The kernel's headers declare pvPortMalloc and the rest; these are the additions. */
#ifndef PICKET_FREERTOS_H
#define PICKET_FREERTOS_H

#include <picket/picket.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The heap, to verify or walk. It suspends the scheduler for each call, so it is not for
 * interrupts. NULL if it has no usable memory yet. */
picket_heap *picket_freertos_heap(void);

/* The owner tag of a task's blocks: on a 32-bit device, its handle without the last hex digit. */
picket_owner picket_freertos_owner(const void *task);

/* Define this to set the key, the fault handler or a quarantine. It is called before the heap is
 * made, with the scheduler suspended and the adapter's own hooks filled in. It must not allocate.
 * Unless it is replaced, the handler fails a configASSERT, or traps if there is none. */
void picket_freertos_configure(picket_config *config);

#ifdef __cplusplus
}
#endif

#endif
