/* The arithmetic of a region's layout. */
#include "cli/replay/layout.h"

#include "core/control.h"
#include "core/index/node.h"

/* Where 64-bit fields are 8-aligned, as on ARM and RISC-V. 32-bit x86 needs no more. */
#define CONTROL_BYTES_32    144
#define DESCRIPTOR_BYTES_32 60
#define WORD_BYTES_32       4
#define TREE_SHIFT_32       3

/* A test compiles this file for a Cortex-M. */
#ifdef __arm__
_Static_assert(sizeof(picket_heap) == CONTROL_BYTES_32, "the control block's size is as stated");
_Static_assert(sizeof(struct region) == DESCRIPTOR_BYTES_32, "the descriptor's size is as stated");
_Static_assert(sizeof(bitset) == WORD_BYTES_32, "the bitmaps are as stated");
_Static_assert(TREE_ALIGNMENT == WORD_BYTES_32, "the tree's alignment is as stated");
_Static_assert(TREE_SHIFT == TREE_SHIFT_32, "the tree's fan-out is as stated");
_Static_assert(!TREE_IS_PADDED, "the tree has no padding");
#endif

struct layout layout_of(enum target target, uint64_t granule_size)
{
    static const struct layout layouts[] = {
        [TARGET_HOST] = {.control = sizeof(picket_heap),
                         .descriptor = sizeof(struct region),
                         .bitmap_word = sizeof(bitset),
                         .tree_alignment = TREE_ALIGNMENT,
                         .largest_buffer = PICKET_REGION_MAX_SIZE,
                         .tree_shift = TREE_SHIFT,
                         .tree_is_padded = TREE_IS_PADDED},
        [TARGET_32_BIT] = {.control = CONTROL_BYTES_32,
                           .descriptor = DESCRIPTOR_BYTES_32,
                           .bitmap_word = WORD_BYTES_32,
                           .tree_alignment = WORD_BYTES_32,
                           .largest_buffer = INT32_MAX,
                           .tree_shift = TREE_SHIFT_32},
    };
    struct layout layout = layouts[target];
    layout.granule = granule_size;
    return layout;
}

/* The tree and the two bitmaps. */
static uint64_t index_bytes(const struct layout *layout, uint32_t granules)
{
    const uint64_t fan_out = UINT64_C(1) << layout->tree_shift;
    const uint64_t last = granules / (8 * layout->bitmap_word);
    const uint64_t padding = layout->tree_is_padded ? fan_out - 1 : 0;
    uint64_t entries = (last | padding) + 1;
    for (uint64_t level = last; level >= fan_out;) {
        level >>= layout->tree_shift;
        entries += (level | padding) + 1;
    }
    return entries * sizeof(granule) + (last + 1) * 2 * layout->bitmap_word;
}

static uint64_t bytes_for(const struct layout *layout, uint32_t granules)
{
    const uint64_t padding =
        (layout->tree_alignment - 1) + (layout->granule - sizeof(granule)) + HEADER_SIZE;
    return layout->control + layout->descriptor + padding + index_bytes(layout, granules) +
           granules * layout->granule;
}

uint32_t layout_granules(const struct layout *layout, uint64_t buffer_size)
{
    uint32_t granules = 0;
    for (uint32_t bit = UINT32_C(1) << 30; bit != 0; bit >>= 1) {
        granules |= bytes_for(layout, granules | bit) <= buffer_size ? bit : 0;
    }
    return granules;
}

static uint64_t at_least_minimum(uint64_t size)
{
    return size < PICKET_HEAP_MIN_SIZE ? PICKET_HEAP_MIN_SIZE : size;
}

uint64_t layout_buffer_size(const struct layout *layout, uint32_t granules)
{
    return at_least_minimum(bytes_for(layout, granules));
}

/* The control block starts at the first 8-aligned byte. All other padding is always paid for. */
uint64_t layout_unaligned_buffer_size(const struct layout *layout, uint32_t granules)
{
    return at_least_minimum(bytes_for(layout, granules) + sizeof(uint64_t) - 1);
}

static uint64_t aligned(uint64_t offset, uint64_t alignment)
{
    return (offset + alignment - 1) / alignment * alignment;
}

uint64_t layout_first_payload(const struct layout *layout, uint32_t granules)
{
    const uint64_t descriptor = layout->control;
    const uint64_t tree = aligned(descriptor + layout->descriptor, layout->tree_alignment);
    return aligned(tree + index_bytes(layout, granules) + HEADER_SIZE, layout->granule);
}
