#include "memory.h"

#include "support/suite.h"

#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

size_t memory_mapped(void)
{
    char text[32] = "";
    const int file = open("/proc/self/statm", O_RDONLY);
    REQUIRE(read(file, text, sizeof text - 1) > 0 && close(file) == 0);
    return strtoul(text, NULL, 10) * (size_t)getpagesize();
}

void memory_leave(size_t bytes)
{
    struct rlimit limit;
    REQUIRE(getrlimit(RLIMIT_AS, &limit) == 0);
    limit.rlim_cur = bytes != SIZE_MAX ? memory_mapped() + bytes : limit.rlim_max;
    REQUIRE(setrlimit(RLIMIT_AS, &limit) == 0);
}

/* The kernel reads the mask before it refuses the first argument. */
bool memory_is_readable(const void *address)
{
    const int former = errno;
    const bool is_readable =
        syscall(SYS_rt_sigprocmask, -1L, address, NULL, 8L) != 0 && errno == EINVAL;
    errno = former;
    return is_readable;
}

char *memory_closed_page(void)
{
    const size_t page = (size_t)getpagesize();
    char *pages = mmap(NULL, 3 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(pages != MAP_FAILED && mprotect(pages + page, page, PROT_NONE) == 0);
    return pages + page;
}
