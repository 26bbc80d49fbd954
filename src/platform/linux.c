/* The core's outside world on Linux. Nothing here allocates or changes errno. */
#include "core/outside.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/random.h>
#include <time.h>
#include <unistd.h>

/* For early boot and sandboxes: the clock and the stack's address still differ between runs. */
static uint32_t weak_entropy(void)
{
    struct timespec now = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    const uint64_t mixed = ((uint64_t)now.tv_nsec ^ (uintptr_t)&now) * UINT64_C(0x9E3779B97F4A7C15);
    return (uint32_t)(mixed >> 32);
}

uint32_t pk_entropy(void)
{
    const int saved = errno;
    uint32_t key = 0;
    if (getrandom(&key, sizeof key, GRND_NONBLOCK) != (ssize_t)sizeof key) {
        key = weak_entropy();
    }
    errno = saved;
    return key;
}

_Noreturn void pk_default_fault_handler(const picket_fault *fault)
{
    char report[PICKET_REPORT_MAX];
    const size_t length = picket_fault_format(fault, report, sizeof report);
    while (write(STDERR_FILENO, report, length) < 0 && errno == EINTR) {
    }
    abort();
}
