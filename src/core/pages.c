#include "core/pages.h"

#if CORE_HOSTED
#include "core/block.h"

static size_t page_size(const struct region *region)
{
    return (size_t)1 << region->absent.page_shift;
}

static uint32_t page_of(const struct region *region, const uint8_t *address)
{
    const unsigned shift = region->absent.page_shift;
    return (uint32_t)(((uintptr_t)address >> shift) - (region->shape.buffer >> shift));
}

static bool is_absent(const struct region *region, const uint8_t *address)
{
    const uint32_t page = page_of(region, address);
    return (region->absent.bits[page / BITSET_BITS] & bit_at(page)) != 0;
}

static void flip_absent(struct region *region, const uint8_t *address)
{
    const uint32_t page = page_of(region, address);
    region->absent.bits[page / BITSET_BITS] ^= bit_at(page);
}

static uint8_t *page_start(const struct region *region, uint8_t *address)
{
    return address - ((uintptr_t)address & (page_size(region) - 1));
}

static size_t release_run(struct region *region, uint8_t *start, size_t size,
                          bool (*give_back)(void *start, size_t size))
{
    if (size == 0 || !poison_is_intact(start, size) || !give_back(start, size)) {
        return 0;
    }
    for (size_t offset = 0; offset < size; offset += page_size(region)) {
        flip_absent(region, start + offset);
        region->absent.count++;
    }
    return size;
}

static size_t release_hole(struct span hole, bool (*give_back)(void *start, size_t size))
{
    struct region *region = hole.region;
    const uint8_t *end = page_start(region, span_payload(hole) + poisoned_bytes(&hole, hole.count));
    uint8_t *run = align_up(span_payload(hole), page_size(region));
    size_t released = 0;
    while (run < end) {
        size_t size = 0;
        while (run + size < end && !is_absent(region, run + size)) {
            size += page_size(region);
        }
        released += release_run(region, run, size, give_back);
        run += size + page_size(region);
    }
    return released;
}

size_t pk_pages_release(struct region *region, bool (*give_back)(void *start, size_t size))
{
    const granule need = (granule)(page_size(region) / GRANULE);
    size_t released = 0;
    struct span hole = {.region = region};
    for (granule from = 0;
         from <= region->top && index_fit_from(&hole, from, need) && hole_is_plausible(hole);
         from = hole.first + 1) {
        released += release_hole(hole, give_back);
    }
    return released;
}

void pk_pages_restore(struct span hole, size_t size)
{
    struct region *region = hole.region;
    if (!hole_is_plausible(hole)) {
        return;
    }
    const uint8_t *end = span_payload(hole) + size;
    for (uint8_t *page = align_up(span_payload(hole), page_size(region)); page < end;
         page += page_size(region)) {
        if (is_absent(region, page)) {
            poison_fill(page, page_size(region));
            flip_absent(region, page);
            region->absent.count--;
        }
    }
}

size_t pk_pages_find_damage(const struct region *region, const uint8_t *start, size_t size)
{
    size_t offset = 0;
    while (offset < size) {
        const uint8_t *piece = start + offset;
        const size_t in_page = page_size(region) - ((uintptr_t)piece & (page_size(region) - 1));
        const size_t length = in_page < size - offset ? in_page : size - offset;
        if (!is_absent(region, piece) && !poison_is_intact(piece, length)) {
            return offset + poison_find_damage(piece, length);
        }
        offset += length;
    }
    return size;
}

#endif
