/* Start, fork and exit. */
#ifndef PICKET_MALLOC_LIFECYCLE_H
#define PICKET_MALLOC_LIFECYCLE_H

#include "core/config.h"

#include <stdatomic.h>

extern atomic_bool lifecycle_started;

COLD void lifecycle_start(void);

/* The loader and other libraries may allocate before any constructor has run. */
HOT void lifecycle_ensure_started(void)
{
    if (UNLIKELY(!atomic_load_explicit(&lifecycle_started, memory_order_acquire))) {
        lifecycle_start();
    }
}

#endif
