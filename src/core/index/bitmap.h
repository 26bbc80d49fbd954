/* Where blocks start and which are holes. Every scan is bounded by the bitmap's length, so a
 * damaged bitmap gives a wrong answer inside the region, never an access outside it. */
#pragma once

#include "core/region.h"

HOT uint32_t word_of(granule position)
{
    return position / BITSET_BITS;
}

HOT bitset starts_in(const struct region *region, uint32_t word)
{
    return SHARED_LOAD(&region->shape.words[word].start);
}

HOT bitset holes_in(const struct region *region, uint32_t word)
{
    return region->shape.words[word].hole;
}

BRIEF bool is_start(const struct region *region, granule position)
{
    return has_bit(starts_in(region, word_of(position)), position);
}

/* The top hole is not one of these. */
BRIEF bool is_listed_hole(const struct region *region, granule position)
{
    return has_bit(holes_in(region, word_of(position)), position);
}

HOT bool is_hole(const struct region *region, granule position)
{
    return position == region->top || is_listed_hole(region, position);
}

BRIEF void flip_start(struct region *region, granule position)
{
    bitset *starts = &region->shape.words[word_of(position)].start;
    SHARED_STORE(starts, *starts ^ bit_at(position));
    region->parity ^= bit_at(position);
}

BRIEF void flip_hole(struct region *region, granule position)
{
    region->shape.words[word_of(position)].hole ^= bit_at(position);
}

static inline bool region_parity_holds(const struct region *region)
{
    bitset parity = region->parity;
    for (uint32_t word = 0; word <= last_word(region); word++) {
        parity ^= region->shape.words[word].start;
    }
    return parity == 0;
}

#define WORDS_PER_STRIDE 8U

/* Passes over the words after `word` while whole strides of them have no start. */
static inline uint32_t skip_empty_strides(const struct region *region, uint32_t word)
{
    for (; last_word(region) - word >= WORDS_PER_STRIDE; word += WORDS_PER_STRIDE) {
        const struct bitmap_word *stride = &region->shape.words[word + 1];
        bitset starts = 0;
#pragma GCC unroll 8
        for (size_t i = 0; i < WORDS_PER_STRIDE; i++) {
            starts |= SHARED_LOAD(&stride[i].start);
        }
        if (starts != 0) {
            break;
        }
    }
    return word;
}

/* The first start after `position`, or the region's end. Linear in the distance. */
HOT granule next_start(const struct region *region, granule position)
{
    uint32_t word = word_of(position);
    bitset starts = starts_in(region, word) & bits_above(position);
    /* Most blocks that leave their word end in the next, and need no stride. */
    if (CORE_WIDE && UNLIKELY(starts == 0) && word < last_word(region)) {
        starts = starts_in(region, ++word);
        word = LIKELY(starts != 0) ? word : skip_empty_strides(region, word);
    }
    while (UNLIKELY(starts == 0)) {
        if (word == last_word(region)) {
            return region->shape.granules;
        }
        starts = starts_in(region, ++word);
    }
    const granule found = word * BITSET_BITS + lowest_bit(starts);
    return found < region->shape.granules ? found : region->shape.granules;
}

/* The start of whatever covers `position`. Linear in the distance. */
static inline granule covering_start(const struct region *region, granule position)
{
    uint32_t word = word_of(position);
    bitset starts = starts_in(region, word) & ~bits_above(position);
    while (starts == 0 && word > 0) {
        starts = starts_in(region, --word);
    }
    return starts == 0 ? 0 : word * BITSET_BITS + highest_bit(starts);
}

HOT struct span span_at(struct region *region, granule first)
{
    return (struct span){region, first, next_start(region, first) - first};
}
