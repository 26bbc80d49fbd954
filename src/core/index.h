/* The index of holes: the bitmaps and the tree, kept in step. Nothing here touches a block. */
#ifndef PICKET_CORE_INDEX_H
#define PICKET_CORE_INDEX_H

#include "core/bitmap.h"
#include "core/tree.h"

/* The size of the lowest of some `holes` of one word, in constant time. One that runs past the
 * next word is longer than a word, so it is the largest in its own, and the leaf has its size. */
HOT granule lowest_hole_size(const struct region *region, uint32_t word, bitset holes)
{
    const bitset later = starts_in(region, word) & (holes ^ (0 - holes));
    if (LIKELY(later != 0)) {
        return lowest_bit(later) - lowest_bit(holes);
    }
    const bitset next = word < last_word(region) ? starts_in(region, word + 1) : 0;
    return next != 0 ? BITSET_BITS + lowest_bit(next) - lowest_bit(holes)
                     : region->shape.leaves[word];
}

HOT granule hole_size(const struct region *region, granule first)
{
    return lowest_hole_size(region, word_of(first), bit_at(first));
}

/* Whether a hole that the index gave can be used without leaving the region. */
HOT bool hole_is_plausible(struct span hole)
{
    const granule end = hole.first == hole.region->top ? hole.region->shape.granules //
                                                       : hole.region->top;
    return hole.first <= end && hole.count <= end - hole.first;
}

/* The hole at `position`, which is a start; empty if a block is there. */
HOT struct span hole_at(struct region *region, granule position)
{
    if (position == region->top) {
        return top_hole(region);
    }
    const granule count = is_listed_hole(region, position) ? hole_size(region, position) : 0;
    return (struct span){region, position, count};
}

/* The hole that ends at `position`, or an empty one that starts there. The tree finds a distant
 * start, so that freeing beside a huge hole or block costs no scan. */
HOT struct span hole_before(struct region *region, granule position)
{
    const struct span none = {region, position, 0};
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
            return none;
        }
    }
    const granule first = word * BITSET_BITS + highest_bit(starts);
    if (!is_listed_hole(region, first) ||
        (distant && hole_size(region, first) != position - first)) {
        return none;
    }
    return (struct span){region, first, position - first};
}

/* The first of the `candidates` in `word` that has `need` granules. */
HOT struct span hole_in_word(struct region *region, uint32_t word, bitset candidates, granule need)
{
    for (bitset holes = holes_in(region, word) & candidates; holes != 0; holes &= holes - 1) {
        const granule count = lowest_hole_size(region, word, holes);
        if (count >= need) {
            return (struct span){region, word * BITSET_BITS + lowest_bit(holes), count};
        }
    }
    return (struct span){region, 0, 0};
}

HOT granule largest_in_word(const struct region *region, uint32_t word)
{
    granule largest = 0;
    for (bitset holes = holes_in(region, word); holes != 0; holes &= holes - 1) {
        const granule count = lowest_hole_size(region, word, holes);
        largest = count > largest ? count : largest;
    }
    return largest;
}

/* The lowest listed hole of `need` granules, given that there is one. */
HOT struct span index_first_fit(struct region *region, granule need)
{
    uint32_t word = region->floors[need - 1 < FLOORS ? need - 1 : FLOORS - 1];
    if (region->shape.leaves[word] < need) {
        word = tree_nearest(region, word, need, RIGHTWARD);
        if (UNLIKELY(word == NO_WORD)) {
            return (struct span){region, 0, 0};
        }
        if (need <= FLOORS) {
            region->floors[need - 1] = word;
        }
    }
    return hole_in_word(region, word, ~(bitset)0, need);
}

/* The lowest hole of `need` granules that starts at `from` or later. */
static inline struct span index_fit_from(struct region *region, granule from, granule need)
{
    if (from > region->top) {
        return (struct span){region, 0, 0};
    }
    struct span hole = hole_in_word(region, word_of(from), ~bits_below(from), need);
    if (hole.count == 0) {
        const uint32_t word = tree_nearest(region, word_of(from), need, RIGHTWARD);
        hole = word != NO_WORD ? hole_in_word(region, word, ~(bitset)0, need) : top_hole(region);
    }
    return span_front(hole, hole.count >= need ? hole.count : 0);
}

HOT void index_list(struct span hole)
{
    flip_hole(hole.region, hole.first);
    tree_raise(hole.region, word_of(hole.first), hole.count);
}

/* Takes a hole off the index. Its word will still have one of `successor` granules, if not 0. */
HOT void index_unlist(struct span hole, granule successor)
{
    struct region *region = hole.region;
    const uint32_t word = word_of(hole.first);
    flip_hole(region, hole.first);
    if (region->shape.leaves[word] == hole.count) {
        const granule others = largest_in_word(region, word);
        tree_lower(region, word, others > successor ? others : successor);
    }
}

/* Turns the first `count` granules of a hole into a block. */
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
    index_unlist(hole, word_of(rest.first) == word_of(hole.first) ? rest.count : 0);
    if (rest.count != 0) {
        flip_start(region, rest.first);
        index_list(rest);
    }
}

/* Makes one hole of a block and the holes on either side, each of which may be empty. */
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
            index_unlist(left, 0);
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
        index_unlist(right, 0);
    }
}

#endif
