/* All that the core asks of the world. A file in src/platform supplies it. */
#pragma once

#include <picket/fault.h>

/* A key for a heap whose config gives none. */
uint32_t pk_entropy(void);

/* The default fault handler. */
_Noreturn void pk_default_fault_handler(const picket_fault *fault);
