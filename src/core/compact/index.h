/* The compact build's index of holes. It has none of the shortcuts of core/full/index.h: a hole is
 * measured by a scan of the bitmap, a change recomputes the path above its word, and each search
 * starts from the root. */
#pragma once

#include "core/index/bitmap.h"
#include "core/index/max_tree.h"

STEP granule extent_at(const struct region *region, granule first)
{
    /* The top hole ends with the region, and a scan to there would be long. */
    return (first == region->top ? region->shape.granules : next_start(region, first)) - first;
}

STEP granule free_after(const struct region *region, granule position)
{
    return is_hole(region, position) ? extent_at(region, position) : 0;
}

STEP granule free_before(const struct region *region, granule position)
{
    const granule first = position == 0 ? 0 : covering_start(region, position - 1);
    return is_hole(region, first) ? position - first : 0;
}

/* Looks at the holes of a word until one has `need` granules, and says where that starts. Returns
 * the largest size that it saw. */
STEP granule scan_word(const struct region *region, uint32_t word, granule need, granule *first)
{
    granule largest = 0;
    /* A stray hole bit inside a live block must not lead there. */
    bitset holes = holes_in(region, word) & starts_in(region, word);
    for (; holes != 0 && largest < need; holes &= holes - 1) {
        *first = word * BITSET_BITS + lowest_bit(holes);
        const granule count = next_start(region, *first) - *first;
        largest = count > largest ? count : largest;
    }
    return largest;
}

HOT granule largest_in_word(const struct region *region, uint32_t word)
{
    granule first = 0;
    return scan_word(region, word, GRANULES_TOO_MANY, &first);
}

HOT bool index_first_fit(struct span *hole, granule need)
{
    const uint32_t word = tree_lowest(hole->region, need);
    if (word == NO_WORD) {
        return false;
    }
    hole->count = scan_word(hole->region, word, need, &hole->first);
    return hole->count >= need;
}

/* Says whether a listed hole starts at `first`, and brings the tree above it up to date. */
STEP void index_mark(struct region *region, granule first, bool listed)
{
    bitset *holes = &region->shape.words[word_of(first)].hole;
    *holes = (*holes & ~bit_at(first)) | (bitset)listed << first % BITSET_BITS;
    granule largest = largest_in_word(region, word_of(first));
    for (struct tree_place place = tree_leaf(region, word_of(first));;
         place = tree_parent(region, place)) {
        place.level[place.index] = largest;
        largest = node_largest(tree_node(region, place));
        if (tree_is_root(region, place)) {
            region->largest = largest;
            return;
        }
    }
}

HOT void index_take(struct span hole, granule count)
{
    struct region *region = hole.region;
    const granule rest = hole.first + count;
    if (hole.first == region->top) {
        flip_start(region, rest);
        region->top = rest;
        region->fresh = rest > region->fresh ? rest : region->fresh;
        return;
    }
    if (count < hole.count) {
        flip_start(region, rest);
        index_mark(region, rest, true);
    }
    index_mark(region, hole.first, false);
}

HOT void index_merge(struct span left, struct span block, struct span right)
{
    struct region *region = block.region;
    if (left.count != 0) {
        flip_start(region, block.first);
    }
    const bool listed = right.first != region->top;
    if (!listed) {
        region->top = left.first;
    }
    if (right.count != 0 || !listed) {
        flip_start(region, right.first);
        index_mark(region, right.first, false);
    }
    index_mark(region, left.first, listed);
}
