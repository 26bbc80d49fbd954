/* The tree of largest holes. A leaf holds the size of the largest hole that starts in one bitmap
 * word; an entry above holds the largest in the node below it. The lowest hole that fits lies
 * under the first entry that fits at each level. Every entry is exact at all times, which is what
 * bounds the worst case.
 *
 * Levels are stored from the leaves up. Any padding is zeros. */
#pragma once

#include "core/index/node.h"

/* What a search returns when nothing fits, or when the tree contradicts itself. */
#define NO_WORD UINT32_MAX

/* One entry of the tree, and the way to its parent and children. */
struct tree_place {
    granule *level;
    uint32_t shift; /* of a word's number, at this level */
    uint32_t index;
};

HOT size_t level_length(uint32_t last_index)
{
    return (size_t)(TREE_IS_PADDED ? last_index | (TREE_FAN_OUT - 1) : last_index) + 1;
}

HOT struct tree_place tree_leaf(const struct region *region, uint32_t word)
{
    return (struct tree_place){region->shape.leaves, 0, word};
}

/* The node that an entry is in. */
HOT struct node tree_node(const struct region *region, struct tree_place place)
{
    const uint32_t first = place.index & ~(TREE_FAN_OUT - 1);
    const size_t rest = level_length(last_word(region) >> place.shift) - first;
    const bool is_short = rest < TREE_FAN_OUT && !TREE_IS_PADDED;
    return (struct node){place.level + first, is_short ? (unsigned)rest : TREE_FAN_OUT};
}

HOT bool tree_is_root(const struct region *region, struct tree_place place)
{
    return place.shift == region->shape.root_shift;
}

HOT struct tree_place tree_parent(const struct region *region, struct tree_place place)
{
    return (struct tree_place){place.level + level_length(last_word(region) >> place.shift),
                               place.shift + TREE_SHIFT, place.index >> TREE_SHIFT};
}

HOT struct tree_place tree_first_child(const struct region *region, struct tree_place place)
{
    const uint32_t shift = place.shift - TREE_SHIFT;
    return (struct tree_place){place.level - level_length(last_word(region) >> shift), shift,
                               place.index << TREE_SHIFT};
}

/* Goes down from an entry of at least `need` to the word under it that comes first. */
HOT uint32_t tree_descend(const struct region *region, struct tree_place place, granule need,
                          enum direction direction)
{
    while (LIKELY(place.index <= last_word(region) >> place.shift)) {
        if (place.shift == 0) {
            return place.index;
        }
        place = tree_first_child(region, place);
        const struct node node = tree_node(region, place);
        unsigned entry = direction == RIGHTWARD ? 0 : node.length;
        if (UNLIKELY(!node_find(node, &entry, need, direction))) {
            break;
        }
        place.index += entry;
    }
    return NO_WORD;
}

/* The nearest word, on one side of `word`, in which a hole of at least `need` starts. */
HOT uint32_t tree_nearest(const struct region *region, uint32_t word, granule need,
                          enum direction direction)
{
    for (struct tree_place place = tree_leaf(region, word);; place = tree_parent(region, place)) {
        const uint32_t own = place.index % TREE_FAN_OUT;
        unsigned entry = direction == RIGHTWARD ? own + 1 : own;
        if (node_find(tree_node(region, place), &entry, need, direction)) {
            place.index = place.index - own + entry;
            return tree_descend(region, place, need, direction);
        }
        if (tree_is_root(region, place)) {
            return NO_WORD;
        }
    }
}

/* The lowest such word, by a scan from the root. Without vectors that is shorter than the way up
 * from a word and down again. */
HOT uint32_t tree_lowest(const struct region *region, granule need)
{
    /* The bitmaps lie where a level above the root would. */
    struct tree_place place = {(granule *)(void *)region->shape.words,
                               region->shape.root_shift + TREE_SHIFT, 0};
    do {
        place = tree_first_child(region, place);
        while (place.level[place.index] < need) {
            if (place.index++ >= last_word(region) >> place.shift) {
                return NO_WORD;
            }
        }
    } while (place.shift != 0);
    return place.index;
}

/* A hole of `count` now starts in `word`. */
BRIEF void tree_raise(struct region *region, uint32_t word, granule count)
{
    struct tree_place place = tree_leaf(region, word);
    while (place.level[place.index] < count) {
        place.level[place.index] = count;
        if (tree_is_root(region, place)) {
            region->largest = count > region->largest ? count : region->largest;
            return;
        }
        place = tree_parent(region, place);
    }
}

/* The largest hole in `word` is now only `count`. */
BRIEF void tree_lower(struct region *region, uint32_t word, granule count)
{
    struct tree_place place = tree_leaf(region, word);
    const granule former = place.level[word];
    while (count != former) {
        const struct tree_place parent = tree_parent(region, place);
        const bool is_root = tree_is_root(region, place);
        if ((is_root ? region->largest : parent.level[parent.index]) != former) {
            place.level[place.index] = count;
            return;
        }
        count = node_replace(tree_node(region, place), place.index % TREE_FAN_OUT, count);
        if (is_root) {
            region->largest = count;
            return;
        }
        place = parent;
    }
}
