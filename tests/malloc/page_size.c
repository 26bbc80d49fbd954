/* Plays a kernel with 64 KiB pages: the library's calls for memory come here, and must all be for
 * whole pages. */
#include "helpers.h"

#include <sys/mman.h>
#include <sys/syscall.h>

#define PAGE ((size_t)65536)

static size_t calls;

int getpagesize(void)
{
    return PAGE;
}

static size_t whole_pages(const void *start, size_t size)
{
    calls++;
    if ((uintptr_t)start % PAGE != 0) {
        abort();
    }
    return (size + PAGE - 1) / PAGE * PAGE;
}

void *mmap(void *start, size_t size, int protection, int flags, int file, off_t offset)
{
    size = whole_pages(start, size);
    const size_t extra = start == NULL ? PAGE : 0;
    const long mapping = syscall(SYS_mmap, start, size + extra, protection, flags, file, offset);
    return (void *)(mapping == -1 ? mapping : (mapping + (long)PAGE - 1) & -(long)PAGE);
}

int munmap(void *start, size_t size)
{
    return (int)syscall(SYS_munmap, start, whole_pages(start, size));
}

int madvise(void *start, size_t size, int advice)
{
    return (int)syscall(SYS_madvise, start, whole_pages(start, size), advice);
}

static void read_after_free(size_t size)
{
    volatile char *block = opaque(malloc(size));
    free(opaque((void *)block));
    (void)block[size - 1];
}

TEST(the_page_size_is_read_at_run_time)
{
    void *blocks[2000];
    const size_t before = calls;
    ck_assert_uint_eq((uintptr_t)opaque(valloc(1)) % PAGE, 0);
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        blocks[i] = memset(malloc(100 * i), 'p', 100 * i);
    }
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        blocks[i] = realloc(blocks[i], i % 100 == 0 ? 300 * i + 1 : 1);
    }
    (void)malloc_trim(0);
    for (size_t i = 1; i < COUNT_OF(blocks); i++) {
        blocks[i] = realloc(blocks[i], 20 * i);
        REQUIRE(*(char *)blocks[i] == 'p');
    }
    ck_assert_uint_gt(calls, before + 1000);
    ASSERT_SOUND();
    ASSERT_STOPS(read_after_free, 200000, "read after free");
}
