/* Mapping, guarding, closing and moving pages. */
#include "malloc/large/mapping.h"

#include "malloc/base/read_only.h"

/* A costly mapping may take three VMAs, and there may be one for every eight that a process has. */
#define VMAS_PER_COSTLY 8
#define COSTLY_MAX      8192

/* Markers need page tables, which protection frees. */
#define MARKED_LENGTH_MAX (2 * MIB)

static size_t costly_mappings;
static size_t costly_limit = COSTLY_MAX;

/* An old kernel refuses markers, and any kernel does in locked memory. */
static bool markers_refused;

static bool may_use_markers(void)
{
    return !ATOMIC_LOAD(&markers_refused, RELAXED) && process_options()->never_use_markers == 0;
}

static void set_costly(struct mapping *mapping, bool costly)
{
    costly_mappings += (size_t)costly - (size_t)mapping->costly;
    mapping->costly = costly;
}

static bool add_guards_by(struct mapping *mapping, enum barrier barrier)
{
    const size_t guard = mapping_guard_size();
    const bool guarded = system_close(mapping->start - guard, guard, barrier) &&
                         system_close(mapping->start + mapping->length, guard, barrier);
    mapping->guards = guarded ? barrier : BARRIER_NONE;
    return guarded;
}

static void add_guards(struct mapping *mapping)
{
    if (may_use_markers() && add_guards_by(mapping, BARRIER_MARKERS)) {
        return;
    }
    ATOMIC_STORE(&markers_refused, true, RELAXED);
    if (costly_mappings < costly_limit) {
        set_costly(mapping, true);
        (void)add_guards_by(mapping, BARRIER_PROTECTION);
    }
}

bool mapping_can_guard(void)
{
    return may_use_markers() || costly_mappings < costly_limit;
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

bool mapping_create(struct mapping *mapping, size_t length, size_t alignment, size_t offset)
{
    const size_t guard = mapping_guard_size();
    uint8_t *pages = system_map_aligned(length + 2 * guard, alignment, guard + offset);
    if (pages == NULL) {
        return false;
    }
    *mapping = (struct mapping){.start = pages + guard, .length = length};
    add_guards(mapping);
    return true;
}

void mapping_destroy(struct mapping *mapping)
{
    const size_t guard = mapping_guard_size();
    set_costly(mapping, false);
    system_unmap(mapping->start - guard, mapping->length + 2 * guard);
}

/* For a mapping whose middle may now be someone else's. */
static void unmap_guards(struct mapping *mapping)
{
    const size_t guard = mapping_guard_size();
    set_costly(mapping, false);
    system_unmap(mapping->start - guard, guard);
    system_unmap(mapping->start + mapping->length, guard);
    mapping->length = 0;
}

void mapping_close(struct mapping *mapping)
{
    if (mapping->guards == BARRIER_MARKERS && mapping->length <= MARKED_LENGTH_MAX &&
        system_close(mapping->start, mapping->length, BARRIER_MARKERS)) {
        mapping->closed = BARRIER_MARKERS;
    } else if (system_close(mapping->start, mapping->length, BARRIER_PROTECTION)) {
        mapping->closed = BARRIER_PROTECTION;
    } else {
        (void)system_discard(mapping->start, mapping->length);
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

bool mapping_open_for_good(struct mapping *mapping)
{
    const size_t page = system_page_size();
    return (mapping->closed == BARRIER_NONE || mapping_reopen(mapping)) &&
           (mapping->guards == BARRIER_NONE ||
            (system_open(mapping->start - page, page, mapping->guards) &&
             system_open(mapping->start + mapping->length, page, mapping->guards)));
}

/* A move that fails has unmapped its target or not, depending on the kernel and the cause, and then
 * another thread may have mapped something there. The mark tells. */
static uintptr_t mark_of(const struct mapping *mapping)
{
    return (uintptr_t)mapping->start ^ (uintptr_t)mapping ^ (uintptr_t)UINT64_C(0x9E3779B97F4A7C15);
}

static void abandon_target(struct mapping *mapping)
{
    const uintptr_t *first = (const uintptr_t *)(const void *)mapping->start;
    if (system_reserve(mapping->start, mapping->length) ||
        (system_is_readable((uintptr_t)first) && *first == mark_of(mapping))) {
        mapping_destroy(mapping);
    } else {
        unmap_guards(mapping);
    }
}

bool mapping_can_move(void)
{
    return costly_mappings < costly_limit;
}

bool mapping_move(struct mapping *old, struct mapping *target)
{
    *(uintptr_t *)(void *)target->start = mark_of(target);
    if (!system_move(old->start, old->length, target->start, target->length)) {
        abandon_target(target);
        return false;
    }
    set_costly(target, true);
    if (system_reserve(old->start, old->length)) {
        old->closed = BARRIER_PROTECTION;
    } else {
        unmap_guards(old);
    }
    return true;
}
