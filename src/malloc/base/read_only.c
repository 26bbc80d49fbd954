/* Protecting the pages of the read-only fields. */
#include "malloc/base/read_only.h"

#include "platform/linux/system.h"

struct read_only read_only;

void read_only_protect(bool protect)
{
    const size_t page = system_page_size();
    const uintptr_t start = (uintptr_t)&read_only.key & ~(page - 1);
    if (page <= PAGE_SIZE_MAX) {
        (void)system_set_writable((void *)start, round_up((uintptr_t)read_only.after, page) - start,
                                  !protect);
    }
}
