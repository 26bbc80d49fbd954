/* Laying out a region in a buffer. */
#include "core/region.h"

#include "core/block/annotate.h"
#include "core/index/bitmap.h"
#include "core/index/max_tree.h"

/* Alignment is paid for at its worst, so a region's capacity does not depend on its address. */
#define WORST_PADDING      ((TREE_ALIGNMENT - 1) + (GRANULE - sizeof(granule)))
#define REGION_FIXED_BYTES (sizeof(struct region) + WORST_PADDING + HEADER_SIZE)

_Static_assert(_Alignof(struct region) <= TREE_ALIGNMENT, "the tree's padding covers both");
_Static_assert(REGION_FIXED_BYTES + sizeof(granule[TREE_FAN_OUT]) + 8 * GRANULE <
                   PICKET_REGION_MIN_SIZE,
               "the smallest region has room for blocks");

static size_t tree_entries(uint32_t last, uint32_t *root_shift)
{
    size_t entries = level_length(last);
    for (*root_shift = 0; last >= TREE_FAN_OUT; *root_shift += TREE_SHIFT) {
        last >>= TREE_SHIFT;
        entries += level_length(last);
    }
    return entries;
}

static size_t bytes_needed(granule count)
{
    const uint32_t last = count / BITSET_BITS;
    uint32_t root_shift = 0;
    const size_t tree = tree_entries(last, &root_shift) * sizeof(granule);
    const size_t bitmaps = ((size_t)last + 1) * sizeof(struct bitmap_word);
    return REGION_FIXED_BYTES + tree + bitmaps + (size_t)count * GRANULE;
}

size_t pk_region_size_for(granule count)
{
    const size_t needed = bytes_needed(count);
    return needed < PICKET_REGION_MIN_SIZE ? PICKET_REGION_MIN_SIZE : needed;
}

/* The largest count that fits, by bisection: small targets have no division. */
static granule granules_within(size_t size)
{
    granule fits = 0;
    granule too_many = (granule)(size / GRANULE);
    while (too_many - fits > 1) {
        const granule middle = (fits + too_many) / 2;
        if (bytes_needed(middle) <= size) {
            fits = middle;
        } else {
            too_many = middle;
        }
    }
    return fits;
}

struct region *pk_region_make(uint8_t *buffer, size_t size, uint8_t *start, bool zeroed)
{
    struct region *region = (struct region *)(void *)align_up(start, _Alignof(struct region));
    struct region_shape *shape = &region->shape;
    memset(region, 0, sizeof *region);

    shape->buffer = (uintptr_t)buffer;
    shape->buffer_size = size;
    shape->granules = granules_within(size - (size_t)(start - buffer));
    shape->leaves = (granule *)(void *)align_up((uint8_t *)(region + 1), TREE_ALIGNMENT);
    granule *tree_end = shape->leaves + tree_entries(last_word(region), &shape->root_shift);
    shape->words = (struct bitmap_word *)(void *)tree_end;
    uint8_t *index_end = (uint8_t *)(shape->words + last_word(region) + 1);
    shape->base = align_up(index_end + HEADER_SIZE, GRANULE);
    region->seal = pk_seal_words(shape, sizeof *shape);

    if (!zeroed) {
        memset(shape->leaves, 0, (size_t)(index_end - (uint8_t *)shape->leaves));
    }
    flip_start(region, 0);
    ANNOTATE_CLOSE(shape->base, (size_t)shape->granules * GRANULE);
    return region;
}

/* Each step is a bijection that maps only 0 to 0, and the address that starts it is not 0. */
uintptr_t pk_seal_words(const void *start, size_t size)
{
    const raw_word *words = start;
    uintptr_t seal = (uintptr_t)start;
    for (size_t i = 0; i < size / sizeof *words; i++) {
        seal = (seal ^ words[i]) * (uintptr_t)UINT64_C(0x9E3779B97F4A7C15);
        seal ^= seal >> (4 * sizeof seal);
    }
    return seal;
}
