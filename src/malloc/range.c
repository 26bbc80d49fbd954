#include "malloc/range.h"

#include "malloc/options.h"
#include "platform/loader.h"

/* Each may cost three of the 65,530 mappings that a process usually has. */
#define COSTLY_RANGES_MAX 8192

/* Markers need page tables, which protection frees. */
#define MARKED_LENGTH_MAX (2 * MIB)

static size_t costly_ranges;

/* An old kernel refuses markers, and any kernel does in locked memory. */
static bool markers_refused;

static bool may_use_markers(void)
{
    return !markers_refused && process_options.never_use_markers == 0;
}

static void set_costly(struct range *range, bool costly)
{
    costly_ranges += (size_t)costly - (size_t)range->costly;
    range->costly = costly;
}

static bool fence_with(struct range *range, enum barrier barrier)
{
    const size_t page = system_page_size();
    const bool fenced = system_close(range->start - page, page, barrier) &&
                        system_close(range->start + range->length, page, barrier);
    range->fence = fenced ? barrier : BARRIER_NONE;
    return fenced;
}

static void fence(struct range *range)
{
    if (may_use_markers() && fence_with(range, BARRIER_MARKERS)) {
        return;
    }
    markers_refused = true;
    if (costly_ranges < COSTLY_RANGES_MAX) {
        set_costly(range, true);
        (void)fence_with(range, BARRIER_PROTECTION);
    }
}

bool range_can_fence(void)
{
    return may_use_markers() || costly_ranges < COSTLY_RANGES_MAX;
}

bool range_map(struct range *range, size_t length, size_t alignment, size_t offset)
{
    const size_t page = system_page_size();
    uint8_t *mapping = system_map_aligned(length + 2 * page, alignment, page + offset);
    if (mapping == NULL) {
        return false;
    }
    *range = (struct range){.start = mapping + page, .length = length};
    fence(range);
    return true;
}

void range_unmap(struct range *range)
{
    const size_t page = system_page_size();
    set_costly(range, false);
    system_unmap(range->start - page, range->length + 2 * page);
}

/* For a range whose middle may now be someone else's. */
static void unmap_guards(struct range *range)
{
    const size_t page = system_page_size();
    set_costly(range, false);
    system_unmap(range->start - page, page);
    system_unmap(range->start + range->length, page);
    range->length = 0;
}

void range_close(struct range *range)
{
    if (range->fence == BARRIER_MARKERS && range->length <= MARKED_LENGTH_MAX &&
        system_close(range->start, range->length, BARRIER_MARKERS)) {
        range->closed = BARRIER_MARKERS;
    } else if (system_close(range->start, range->length, BARRIER_PROTECTION)) {
        range->closed = BARRIER_PROTECTION;
    } else {
        (void)system_discard(range->start, range->length);
    }
}

bool range_shelve(struct range *range)
{
    return !range->costly && (range->closed != BARRIER_PROTECTION || range_reopen(range));
}

bool range_reopen(struct range *range)
{
    const bool zeroed = range->closed != BARRIER_NONE
                            ? system_open(range->start, range->length, range->closed)
                            : system_discard(range->start, range->length);
    range->closed = zeroed ? BARRIER_NONE : range->closed;
    return zeroed;
}

/* A move that fails has unmapped its target or not, depending on the kernel and the cause, and then
 * another thread may have mapped something there. The mark tells. */
static uintptr_t mark_of(const struct range *range)
{
    return (uintptr_t)range->start ^ (uintptr_t)range ^ (uintptr_t)UINT64_C(0x9E3779B97F4A7C15);
}

static void abandon_target(struct range *range)
{
    const uintptr_t *first = (const uintptr_t *)(const void *)range->start;
    if (system_reserve(range->start, range->length) ||
        (memory_is_readable((uintptr_t)first) && *first == mark_of(range))) {
        range_unmap(range);
    } else {
        unmap_guards(range);
    }
}

bool range_move(struct range *old, struct range *range, size_t length)
{
    if (costly_ranges >= COSTLY_RANGES_MAX || !range_map(range, length, 0, 0)) {
        return false;
    }
    *(uintptr_t *)(void *)range->start = mark_of(range);
    if (!system_move(old->start, old->length, range->start, length)) {
        abandon_target(range);
        return false;
    }
    set_costly(range, true);
    if (system_reserve(old->start, old->length)) {
        old->closed = BARRIER_PROTECTION;
    } else {
        unmap_guards(old);
    }
    return true;
}

bool range_covers(const struct range *range, const void *address)
{
    const size_t page = system_page_size();
    return (uintptr_t)address - ((uintptr_t)range->start - page) < range->length + 2 * page;
}
