/* Start-up, and the hooks for fork, for the end of a thread and for exit. */
#pragma once

#include "core/host.h"

extern bool init_is_done;

COLD void init_once(void);

/* The loader and other libraries may allocate before any constructor has run. */
HOT void init_ensure(void)
{
    if (UNLIKELY(!ATOMIC_LOAD(&init_is_done, ACQUIRE))) {
        init_once();
    }
}
