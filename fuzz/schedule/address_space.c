#include "address_space.h"

#include "core/config.h"
#include "harness.h"
#include "wrap.h"

#include <errno.h>
#include <stdarg.h>
#include <sys/mman.h>
#include <unistd.h>

/* What one leaf of the pagemap covers. The space is as long as this, and starts on a multiple. */
#define SPACE_SIZE ((size_t)1 << 34)
#define HOLES_MAX  1024

void *real_mmap(void *start, size_t size, int protection, int flags, int file, off_t offset)
    ORIGINAL(mmap);
int real_munmap(void *start, size_t size) ORIGINAL(munmap);
void *real_mremap(void *from, size_t from_size, size_t to_size, int flags, ...) ORIGINAL(mremap);
int real_mprotect(void *start, size_t size, int protection) ORIGINAL(mprotect);
int real_madvise(void *start, size_t size, int advice) ORIGINAL(madvise);

void *wrap_mmap(void *start, size_t size, int protection, int flags, int file, off_t offset)
    WRAPPER_OF(mmap);
extern __typeof__(wrap_mmap) wrap_mmap64 WRAPPER_OF(mmap64) __attribute__((alias("__wrap_mmap")));
int wrap_munmap(void *start, size_t size) WRAPPER_OF(munmap);
void *wrap_mremap(void *from, size_t from_size, size_t to_size, int flags, ...) WRAPPER_OF(mremap);
int wrap_mprotect(void *start, size_t size, int protection) WRAPPER_OF(mprotect);
int wrap_madvise(void *start, size_t size, int advice) WRAPPER_OF(madvise);

/* The first is all that was never used. */
static struct hole {
    uint8_t *start;
    size_t size;
} holes[HOLES_MAX];
static size_t hole_count;

static unsigned calls_to_spare, calls_to_fail, failures;

static uint8_t *reserve(void *start, size_t size)
{
    const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | (start != NULL ? MAP_FIXED : 0);
    void *reserved = real_mmap(start, size, PROT_NONE, flags, -1, 0);
    REQUIRE(reserved != MAP_FAILED);
    return reserved;
}

static bool has_begun(void)
{
    return hole_count != 0;
}

void address_space_begin(void)
{
    holes[hole_count++] =
        (struct hole){align_up(reserve(NULL, 2 * SPACE_SIZE), SPACE_SIZE), SPACE_SIZE};
}

static size_t in_whole_pages(size_t size)
{
    return round_up(size, (size_t)getpagesize());
}

/* The newest hole that fits, so that a thread which uses stale addresses meets their next owner. */
static void *take_addresses(size_t size)
{
    struct hole *hole = &holes[hole_count - 1];
    size = in_whole_pages(size);
    while (hole->size < size) {
        REQUIRE(hole != holes);
        hole--;
    }
    hole->start += size;
    hole->size -= size;
    return hole->start - size;
}

static void give_back_addresses(void *start, size_t size)
{
    (void)reserve(start, size);
    if (hole_count < HOLES_MAX) {
        holes[hole_count++] = (struct hole){start, in_whole_pages(size)};
    }
}

void address_space_plan_failures(unsigned spared, unsigned count)
{
    calls_to_spare = spared;
    calls_to_fail = count;
}

unsigned address_space_failures(void)
{
    return failures;
}

/* False if this call is to fail. */
static bool begin_call(void)
{
    switch_point(true);
    if (calls_to_spare != 0) {
        calls_to_spare--;
        return true;
    }
    if (calls_to_fail == 0) {
        return true;
    }
    calls_to_fail--;
    failures++;
    errno = ENOMEM;
    return false;
}

/* A request for certain addresses unless they are taken is refused, as all here are reserved. */
void *wrap_mmap(void *start, size_t size, int protection, int flags, int file, off_t offset)
{
    if (!begin_call()) {
        return MAP_FAILED;
    }
    if (has_begun() && start == NULL) {
        start = take_addresses(size);
        flags |= MAP_FIXED;
    }
    return real_mmap(start, size, protection, flags, file, offset);
}

int wrap_munmap(void *start, size_t size)
{
    if (!has_begun()) {
        return real_munmap(start, size);
    }
    if (!begin_call()) {
        return -1;
    }
    give_back_addresses(start, size);
    return 0;
}

void *wrap_mremap(void *from, size_t from_size, size_t to_size, int flags, ...)
{
    va_list rest;
    va_start(rest, flags);
    void *to = (flags & MREMAP_FIXED) != 0 ? va_arg(rest, void *) : NULL;
    va_end(rest);
    if (!has_begun() || (flags & MREMAP_MAYMOVE) == 0) {
        return real_mremap(from, from_size, to_size, flags, to);
    }
    if (!begin_call()) {
        return MAP_FAILED;
    }
    void *moved = real_mremap(from, from_size, to_size, flags | MREMAP_FIXED,
                              to != NULL ? to : take_addresses(to_size));
    const bool unmaps_source = (flags & ~(MREMAP_MAYMOVE | MREMAP_FIXED)) == 0;
    if (moved != MAP_FAILED && unmaps_source) {
        give_back_addresses(from, from_size);
    }
    return moved;
}

int wrap_mprotect(void *start, size_t size, int protection)
{
    return begin_call() ? real_mprotect(start, size, protection) : -1;
}

int wrap_madvise(void *start, size_t size, int advice)
{
    return begin_call() ? real_madvise(start, size, advice) : -1;
}
