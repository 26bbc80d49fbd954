/* The full build's index of holes: the bitmaps and the tree, kept in step. It touches no block. */
#pragma once

#include "core/index/bitmap.h"
#include "core/index/max_tree.h"

/* The size of the lowest of some `holes` of one word, in constant time. One that runs past the
 * next word is longer than a word, so it is the largest in its own, and the leaf has its size. */
BRIEF granule lowest_hole_size(const struct region *region, uint32_t word, bitset holes)
{
    const bitset later = starts_in(region, word) & (holes ^ (0 - holes));
    if (LIKELY(later != 0)) {
        return lowest_bit(later) - lowest_bit(holes);
    }
    const bitset next = word < last_word(region) ? starts_in(region, word + 1) : 0;
    return next != 0 ? BITSET_BITS + lowest_bit(next) - lowest_bit(holes)
                     : region->shape.leaves[word];
}

BRIEF granule hole_size(const struct region *region, granule first)
{
    return lowest_hole_size(region, word_of(first), bit_at(first));
}

STEP granule free_after(const struct region *region, granule position)
{
    if (position == region->top) {
        return region->shape.granules - position;
    }
    return is_listed_hole(region, position) ? hole_size(region, position) : 0;
}

/* The tree finds a distant start, so that freeing beside a huge hole or block costs no scan. */
STEP granule free_before(const struct region *region, granule position)
{
    uint32_t word = word_of(position);
    bitset starts = starts_in(region, word) & bits_below(position);
    if (UNLIKELY(starts == 0) && word > 0) {
        starts = starts_in(region, --word);
    }
    const bool distant = starts == 0;
    if (UNLIKELY(distant)) {
        word = tree_nearest(region, word, 1, LEFTWARD);
        starts = word == NO_WORD ? 0 : starts_in(region, word);
        if (starts == 0) {
            return 0;
        }
    }
    const granule first = word * BITSET_BITS + highest_bit(starts);
    if (!is_listed_hole(region, first) ||
        (distant && hole_size(region, first) != position - first)) {
        return 0;
    }
    return position - first;
}

/* Finds the first of the `candidates` in `word` that has `need` granules. This search and those
 * built on it look in `hole->region`, and fill in the rest of `hole` if they return true. */
BRIEF bool hole_in_word(struct span *hole, uint32_t word, bitset candidates, granule need)
{
    const struct region *region = hole->region;
    for (bitset holes = holes_in(region, word) & candidates; holes != 0; holes &= holes - 1) {
        hole->count = lowest_hole_size(region, word, holes);
        if (hole->count >= need) {
            hole->first = word * BITSET_BITS + lowest_bit(holes);
            return true;
        }
    }
    return false;
}

BRIEF granule largest_in_word(const struct region *region, uint32_t word)
{
    granule largest = 0;
    for (bitset holes = holes_in(region, word); holes != 0; holes &= holes - 1) {
        const granule count = lowest_hole_size(region, word, holes);
        largest = count > largest ? count : largest;
    }
    return largest;
}

HOT bool index_first_fit(struct span *hole, granule need)
{
    struct region *region = hole->region;
    uint32_t word = region->floors[need - 1 < FLOORS ? need - 1 : FLOORS - 1];
    if (region->shape.leaves[word] < need) {
        word = NODE_IS_VECTOR ? tree_nearest(region, word, need, RIGHTWARD)
                              : tree_lowest(region, need);
        if (UNLIKELY(word == NO_WORD)) {
            return false;
        }
        if (need <= FLOORS) {
            region->floors[need - 1] = word;
        }
    }
    return hole_in_word(hole, word, ~(bitset)0, need);
}

/* Finds the lowest hole of `need` granules that starts at `from` or later. `from` is at most the
 * top. */
static inline bool index_fit_from(struct span *hole, granule from, granule need)
{
    if (hole_in_word(hole, word_of(from), ~bits_below(from), need)) {
        return true;
    }
    const uint32_t word = tree_nearest(hole->region, word_of(from), need, RIGHTWARD);
    return word != NO_WORD ? hole_in_word(hole, word, ~(bitset)0, need) : top_fits(hole, need);
}

HOT void index_list(struct span hole)
{
    flip_hole(hole.region, hole.first);
    tree_raise(hole.region, word_of(hole.first), hole.count);
}

/* Takes a hole off the index. Its word will still have one of `successor` granules, if not 0. */
STEP void index_unlist(struct region *region, granule first, granule count, granule successor)
{
    const uint32_t word = word_of(first);
    flip_hole(region, first);
    if (region->shape.leaves[word] == count) {
        const granule others = largest_in_word(region, word);
        tree_lower(region, word, others > successor ? others : successor);
    }
}

HOT void index_take(struct span hole, granule count)
{
    struct region *region = hole.region;
    const struct span rest = span_after(hole, count);
    if (hole.first == region->top) {
        flip_start(region, rest.first);
        region->top = rest.first;
        region->fresh = rest.first > region->fresh ? rest.first : region->fresh;
        return;
    }
    index_unlist(region, hole.first, hole.count,
                 word_of(rest.first) == word_of(hole.first) ? rest.count : 0);
    if (rest.count != 0) {
        flip_start(region, rest.first);
        index_list(rest);
    }
}

HOT void index_merge(struct span left, struct span block, struct span right)
{
    struct region *region = block.region;
    if (left.count != 0) {
        flip_start(region, block.first);
    }
    if (right.first == region->top) {
        flip_start(region, right.first);
        region->top = left.first;
        if (left.count != 0) {
            index_unlist(region, left.first, left.count, 0);
        }
        return;
    }
    if (left.count == 0) {
        flip_hole(region, block.first);
    }
    floors_lower(region->floors, word_of(left.first), span_end(right) - left.first);
    /* Raising first lets the lowering below stop early. */
    tree_raise(region, word_of(left.first), span_end(right) - left.first);
    if (right.count != 0) {
        flip_start(region, right.first);
        index_unlist(region, right.first, right.count, 0);
    }
}
