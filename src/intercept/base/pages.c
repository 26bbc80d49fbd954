/* Anonymous mappings. */
#include "intercept/base/pages.h"

#include "platform/linux/keep_errno.h"

#include <sys/mman.h>

void *pages_map(size_t size)
{
    KEEP_ERRNO;
    const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
    /* cppcheck-suppress invalidFunctionArg ; an anonymous mapping takes -1 for its file */
    void *start = mmap(NULL, size, PROT_READ | PROT_WRITE, flags, -1, 0);
    /* cppcheck-suppress memleak ; MAP_FAILED is no mapping */
    return start != MAP_FAILED ? start : NULL;
}

void pages_unmap(void *start, size_t size)
{
    KEEP_ERRNO;
    (void)munmap(start, size);
}
