/* Purging free pages, and restoring them. See block/purged.h. */
#include "core/block/block.h"

#if CORE_HOSTED
#include "core/host.h"

static size_t page_size(const struct region *region)
{
    return (size_t)1 << region->purged.page_shift;
}

static uint32_t page_of(const struct region *region, const uint8_t *address)
{
    const unsigned shift = region->purged.page_shift;
    return (uint32_t)(((uintptr_t)address >> shift) - (region->shape.buffer >> shift));
}

static bool is_purged(const struct region *region, const uint8_t *address)
{
    const uint32_t page = page_of(region, address);
    return (region->purged.bits[page / BITSET_BITS] & bit_at(page)) != 0;
}

static void flip_purged(struct region *region, const uint8_t *address)
{
    const uint32_t page = page_of(region, address);
    region->purged.bits[page / BITSET_BITS] ^= bit_at(page);
}

static uint8_t *page_start(const struct region *region, uint8_t *address)
{
    return address - ((uintptr_t)address & (page_size(region) - 1));
}

static size_t release_run(picket_heap *heap, uint8_t *start, size_t size,
                          bool (*give_back)(void *start, size_t size))
{
    struct region *region = host_region(heap);
    if (size == 0 || (holes_are_checked(heap) && !poison_is_intact(start, size)) ||
        !give_back(start, size)) {
        return 0;
    }
    for (size_t offset = 0; offset < size; offset += page_size(region)) {
        flip_purged(region, start + offset);
        region->purged.count++;
    }
    return size;
}

static size_t release_hole(picket_heap *heap, struct span hole,
                           bool (*give_back)(void *start, size_t size))
{
    const struct region *region = hole.region;
    const uint8_t *end = page_start(region, span_payload(hole) + used_bytes(&hole, hole.count));
    uint8_t *run = align_up(span_payload(hole), page_size(region));
    size_t released = 0;
    while (run < end) {
        size_t size = 0;
        while (run + size < end && !is_purged(region, run + size)) {
            size += page_size(region);
        }
        released += release_run(heap, run, size, give_back);
        run += size + page_size(region);
    }
    return released;
}

size_t host_purge(picket_heap *heap, bool (*give_back)(void *start, size_t size))
{
    struct region *region = host_region(heap);
    const granule need = (granule)(page_size(region) / GRANULE);
    size_t released = 0;
    struct span hole = {.region = region};
    for (granule from = 0; heap->broken == 0 && from <= region->top &&
                           index_fit_from(&hole, from, need) && hole_is_plausible(hole);
         from = hole.first + 1) {
        released += release_hole(heap, hole, give_back);
    }
    return released;
}

void pk_purged_restore(struct span hole, size_t size, size_t poison_from)
{
    struct region *region = hole.region;
    if (!hole_is_plausible(hole)) {
        return;
    }
    const uint8_t *end = span_payload(hole) + size;
    for (uint8_t *page = align_up(span_payload(hole), page_size(region)); page < end;
         page += page_size(region)) {
        if (is_purged(region, page)) {
            if (page + page_size(region) > span_payload(hole) + poison_from) {
                poison_fill(page, page_size(region));
            }
            flip_purged(region, page);
            region->purged.count--;
        }
    }
}

size_t purged_find_damage(const struct region *region, const uint8_t *start, size_t size)
{
    size_t offset = region->purged.count == 0 && poison_is_intact(start, size) ? size : 0;
    while (offset < size) {
        const uint8_t *piece = start + offset;
        const size_t in_page = page_size(region) - ((uintptr_t)piece & (page_size(region) - 1));
        const size_t length = in_page < size - offset ? in_page : size - offset;
        if (!is_purged(region, piece) && !poison_is_intact(piece, length)) {
            return offset + poison_find_damage(piece, length);
        }
        offset += length;
    }
    return size;
}

#endif
