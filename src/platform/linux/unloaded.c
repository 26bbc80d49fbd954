/* Recognising the loader's record of a library, and a short list of their ranges. */
#include "platform/linux/unloaded.h"

#include "core/atomics.h"
#include "platform/linux/loader.h"

#include <link.h>

#define RANGES 64

/* The public part of the record is followed by at least this much more. */
#define RECORD_SIZE_MIN 512

#define LIBRARY_SIZE_MAX ((uintptr_t)1 << 31)
#define PAGE_MIN         4096

struct loader_code unloaded_loader_code;

/* The loader's lock keeps writers apart. Once the list is full, its last range grows. */
static struct range {
    uintptr_t start, end;
} ranges[RANGES];
static size_t count;

static void note_code(struct segment segment, void *unused)
{
    (void)unused;
    if (segment.is_code) {
        unloaded_loader_code = (struct loader_code){segment.start, segment.size};
    }
}

void unloaded_find_loader(void)
{
#ifdef __GLIBC__
    struct image image;
    if (loader_find(_r_debug.r_brk, &image)) {
        loader_visit_segments(&image, note_code, NULL);
    }
#else
    (void)note_code; /* musl never unloads a library */
#endif
}

static void add(struct range added)
{
    const size_t known = ATOMIC_LOAD(&count, RELAXED);
    struct range *range = &ranges[known < RANGES ? known : RANGES - 1];
    if (known == RANGES) {
        added.start = added.start < range->start ? added.start : range->start;
        added.end = added.end > range->end ? added.end : range->end;
    }
    ATOMIC_STORE(&range->start, added.start, RELAXED);
    ATOMIC_STORE(&range->end, added.end, RELAXED);
    ATOMIC_STORE(&count, known < RANGES ? known + 1 : RANGES, RELEASE);
}

/* A library's code lies between its base and its dynamic section. */
void unloaded_note_free(const void *block, size_t size)
{
    const struct link_map *map = block;
    if (size < RECORD_SIZE_MIN || map->l_addr == 0 || map->l_addr % PAGE_MIN != 0) {
        return;
    }
    const struct range range = {map->l_addr, (uintptr_t)map->l_ld};
    if (range.end - range.start < LIBRARY_SIZE_MAX &&
        !(unloaded_covers(range.start) && unloaded_covers(range.end))) {
        add(range);
    }
}

bool unloaded_covers(uintptr_t address)
{
    for (size_t i = ATOMIC_LOAD(&count, ACQUIRE); i-- > 0;) {
        if (address >= ATOMIC_LOAD(&ranges[i].start, RELAXED) &&
            address <= ATOMIC_LOAD(&ranges[i].end, RELAXED)) {
            return true;
        }
    }
    return false;
}
