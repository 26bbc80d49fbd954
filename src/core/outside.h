/* All that the core asks of the world. A file in src/platform supplies it. */
#ifndef PICKET_CORE_OUTSIDE_H
#define PICKET_CORE_OUTSIDE_H

#include <picket/fault.h>

/* A key for a heap whose config gives none. */
uint32_t pk_entropy(void);

/* The default fault handler. */
_Noreturn void pk_default_fault_handler(const picket_fault *fault);

#endif
