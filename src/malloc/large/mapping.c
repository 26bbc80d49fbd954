/* Mapping, guarding and closing pages. */
#include "malloc/large/mapping.h"

#include "malloc/base/read_only.h"
#include "malloc/large/metadata.h"

/* A costly mapping may take three VMAs, and there may be one for every eight that a process has. */
#define VMAS_PER_COSTLY 8
#define COSTLY_MAX      8192

/* Markers cost no VMAs, but mlockall and gdb's gcore give up on a VMA at its first marker. So
 * guards are protected pages while there are fewer costly mappings than this. Short mappings come
 * and go by the thousand, which markers make cheaper. */
#define PROTECTED_LONG_MAX  4096
#define PROTECTED_SHORT_MAX 1024
#define SHORT_LENGTH_MAX    (64 * KIB)

/* Markers need page tables, which protection frees. */
#define MARKED_LENGTH_MAX (2 * MIB)

static size_t costly_mappings;
static size_t costly_limit = COSTLY_MAX;

/* An old kernel refuses markers, and any kernel does in locked memory. */
static bool markers_refused;

static bool may_use_markers(void)
{
    return !ATOMIC_LOAD(&markers_refused, RELAXED) &&
           process_options()->guard_method != GUARD_BY_PROTECTION;
}

bool mapping_can_be_costly(void)
{
    return ATOMIC_LOAD(&costly_mappings, RELAXED) < costly_limit;
}

static bool prefers_markers(size_t length)
{
    const size_t most = length > SHORT_LENGTH_MAX ? PROTECTED_LONG_MAX : PROTECTED_SHORT_MAX;
    return may_use_markers() &&
           (process_options()->guard_method == GUARD_BY_MARKERS ||
            ATOMIC_LOAD(&costly_mappings, RELAXED) >= most || !mapping_can_be_costly());
}

void mapping_make_costly(struct mapping *mapping)
{
    if (!mapping->costly) {
        mapping->costly = true;
        ATOMIC_ADD(&costly_mappings, 1);
    }
}

static void forget(struct mapping *mapping)
{
    if (mapping->costly) {
        ATOMIC_ADD(&costly_mappings, (size_t)-1);
    }
    *mapping = (struct mapping){0};
}

static uint8_t *end_of(const struct mapping *mapping)
{
    return mapping->start + mapping->length;
}

static size_t bytes_before(const struct mapping *mapping)
{
    return (size_t)(mapping->start - mapping->base);
}

static size_t bytes_behind(const struct mapping *mapping)
{
    return mapping->extent - bytes_before(mapping) - mapping->length;
}

static void add_markers(struct mapping *mapping)
{
    const size_t guard = mapping_guard_size();
    if (system_close(mapping->start - guard, guard, BARRIER_MARKERS) &&
        system_close(end_of(mapping), guard, BARRIER_MARKERS)) {
        mapping->guards = BARRIER_MARKERS;
    } else {
        ATOMIC_STORE(&markers_refused, true, RELAXED);
    }
}

static void add_protection(struct mapping *mapping)
{
    mapping_make_costly(mapping);
    if (system_close(mapping->base, bytes_before(mapping), BARRIER_PROTECTION) &&
        system_close(end_of(mapping), bytes_behind(mapping), BARRIER_PROTECTION)) {
        mapping->guards = BARRIER_PROTECTION;
    }
}

/* Either kind stands in for the other. */
static void add_guards(struct mapping *mapping, bool markers_first)
{
    if (markers_first) {
        add_markers(mapping);
    }
    if (mapping->guards == BARRIER_NONE && mapping_can_be_costly()) {
        add_protection(mapping);
    }
    if (mapping->guards == BARRIER_NONE && may_use_markers()) {
        add_markers(mapping);
    }
}

bool mapping_can_guard(void)
{
    return may_use_markers() || mapping_can_be_costly();
}

size_t mapping_guard_limit(void)
{
    return may_use_markers() ? SIZE_MAX : costly_limit;
}

void mapping_learn_limit(void)
{
    const size_t limit = system_vma_limit();
    costly_limit = limit < USUAL_VMA_LIMIT ? limit / VMAS_PER_COSTLY : COSTLY_MAX;
}

static size_t extent_for(struct layout layout)
{
    return layout.length + 2 * mapping_guard_size() +
           excess_over(layout.alignment, system_page_size());
}

static void lay_out(struct mapping *mapping, struct layout layout)
{
    uint8_t *first = mapping->base + mapping_guard_size();
    const size_t padding = layout.alignment > system_page_size()
                               ? -((uintptr_t)first + layout.offset) & (layout.alignment - 1)
                               : 0;
    mapping->start = first + padding;
    mapping->length = layout.length;
}

/* Markers are kept out of the VMAs of pools and of the program. That also skips the kernel's
 * refusal of absurd sizes, so it is not done for the longest. */
bool mapping_create(struct mapping *mapping, struct layout layout)
{
    LARGE_ASSERT_UNLOCKED();
    const size_t extent = extent_for(layout);
    const bool markers_first = prefers_markers(layout.length);
    uint8_t *base = markers_first && extent <= MARKED_LENGTH_MAX ? system_map_apart(extent)
                                                                 : system_map(extent);
    if (base == NULL) {
        return false;
    }
    *mapping = (struct mapping){.base = base, .extent = extent};
    lay_out(mapping, layout);
    add_guards(mapping, markers_first);
    return true;
}

bool mapping_reserve(struct mapping *mapping, struct layout layout)
{
    LARGE_ASSERT_UNLOCKED();
    const size_t extent = extent_for(layout);
    if (mapping->guards != BARRIER_PROTECTION || mapping->closed != BARRIER_PROTECTION ||
        mapping->extent < extent || mapping->extent > 2 * extent) {
        mapping_destroy(mapping);
        uint8_t *base = system_map_closed(extent);
        if (base == NULL) {
            return false;
        }
        *mapping = (struct mapping){.base = base, .extent = extent};
        mapping->guards = mapping->closed = BARRIER_PROTECTION;
        mapping_make_costly(mapping);
    }
    lay_out(mapping, layout);
    return true;
}

void mapping_destroy(struct mapping *mapping)
{
    LARGE_ASSERT_UNLOCKED();
    system_unmap(mapping->base, mapping->extent);
    forget(mapping);
}

void mapping_destroy_guards(struct mapping *mapping)
{
    system_unmap(mapping->base, bytes_before(mapping));
    system_unmap(end_of(mapping), bytes_behind(mapping));
    forget(mapping);
}

/* The new guard comes first, so that a failure never leaves the block without one. */
bool mapping_set_length(struct mapping *mapping, size_t length)
{
    LARGE_ASSERT_UNLOCKED();
    const size_t spare = mapping->length + mapping->spare - length;
    const size_t guard = smaller(spare, mapping_guard_size());
    if ((guard != 0 && !system_protect(mapping->start + length, guard)) ||
        (length > mapping->length &&
         !system_open(end_of(mapping), length - mapping->length, BARRIER_PROTECTION))) {
        return false;
    }
    mapping->length = length;
    mapping->spare = spare;
    return true;
}

struct mapping mapping_cut_spare(struct mapping *mapping)
{
    const size_t guard = mapping_guard_size();
    const struct mapping cut = {.base = end_of(mapping) + guard,
                                .extent = bytes_behind(mapping) - guard};
    mapping->extent -= cut.extent;
    mapping->spare = 0;
    return cut;
}

void mapping_close(struct mapping *mapping)
{
    LARGE_ASSERT_UNLOCKED();
    const size_t size = mapping->length + mapping->spare;
    mapping->spare = 0;
    if (mapping->guards == BARRIER_MARKERS && size <= MARKED_LENGTH_MAX &&
        system_close(mapping->start, size, BARRIER_MARKERS)) {
        mapping->closed = BARRIER_MARKERS;
    } else if (system_close(mapping->start, size, BARRIER_PROTECTION)) {
        mapping->closed = BARRIER_PROTECTION;
    } else {
        (void)system_discard(mapping->start, size);
    }
}

bool mapping_make_cacheable(struct mapping *mapping)
{
    return !mapping->costly && (mapping->closed != BARRIER_PROTECTION || mapping_reopen(mapping));
}

bool mapping_reopen(struct mapping *mapping)
{
    const bool zeroed = mapping->closed != BARRIER_NONE
                            ? system_open(mapping->start, mapping->length, mapping->closed)
                            : system_discard(mapping->start, mapping->length);
    mapping->closed = zeroed ? BARRIER_NONE : mapping->closed;
    return zeroed;
}

static bool open_guards(const struct mapping *mapping)
{
    const size_t page = system_page_size();
    (void)system_discard(end_of(mapping), page); /* a spare page has old contents */
    return system_open(mapping->start - page, page, mapping->guards) &&
           system_open(end_of(mapping), page, mapping->guards);
}

bool mapping_open_for_good(struct mapping *mapping)
{
    return (mapping->closed == BARRIER_NONE || mapping_reopen(mapping)) &&
           (mapping->guards == BARRIER_NONE || open_guards(mapping));
}
