/* The core's outside world where there is no operating system. */
#include "core/outside.h"

/* There is no entropy to be had: a device with a generator gives its key in the config. */
uint32_t pk_entropy(void)
{
    return 0x5EA1ED01U;
}

/* A debugger that stops on the trap finds the fault in this frame. */
_Noreturn void pk_default_fault_handler(const picket_fault *fault)
{
    const picket_fault *volatile kept = fault;
    (void)kept;
#ifdef __GNUC__
    __builtin_trap();
#else
    for (;;) {
    }
#endif
}
