/* The two moves, and what is left of a target when one fails. */
#include "malloc/large/remap.h"

#include "malloc/large/metadata.h"

#include <string.h>

/* The kernel moves whole page tables between ranges that lie alike within the span of one. */
static size_t page_table_span(void)
{
    return system_page_size() / sizeof(uint64_t) * system_page_size();
}

static bool was_refused;

bool remap_works(void)
{
    return !ATOMIC_LOAD(&was_refused, RELAXED);
}

/* A move that fails has unmapped its target or not, depending on the kernel and the cause, and then
 * another thread may have mapped something there. The mark tells. A closed target can have none, so
 * its addresses may be lost. */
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
        mapping_destroy_guards(mapping);
    }
}

static bool can_move(uint8_t *start, size_t length)
{
    LARGE_ASSERT_UNLOCKED();
    return mapping_can_be_costly() && system_can_detach(start, length);
}

bool remap_to_new_addresses(const struct mapping *source, struct mapping *target)
{
    struct layout layout = {.length = source->length + source->spare};
    if (layout.length >= 2 * page_table_span()) {
        layout.alignment = page_table_span();
        layout.offset = -(uintptr_t)source->start % layout.alignment;
    }
    if (!can_move(source->start, layout.length) || !mapping_reserve(target, layout)) {
        return false;
    }
    if (system_detach(source->start, layout.length, target->start) == NULL) {
        ATOMIC_STORE(&was_refused, true, RELAXED); /* so that no more addresses are lost */
        abandon_target(target);
        return false;
    }
    target->closed = BARRIER_NONE;
    return true;
}

/* Pages cannot both leave their addresses mapped and grow in one move, so this takes two. */
enum remap_result remap_into(const struct mapping *source, struct mapping *target)
{
    void *pages = can_move(source->start, source->length)
                      ? system_detach(source->start, source->length, NULL)
                      : NULL;
    if (pages == NULL) {
        return REMAP_REFUSED;
    }
    *(uintptr_t *)(void *)target->start = mark_of(target);
    if (system_move(pages, source->length, target->start, target->length)) {
        mapping_make_costly(target);
        return REMAP_DONE;
    }
    memcpy(source->start, pages, source->length);
    system_unmap(pages, source->length);
    abandon_target(target);
    return REMAP_TARGET_LOST;
}
