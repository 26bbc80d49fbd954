/* Marking from the roots. */
#include "debug/leaks/reach.h"

#include "platform/linux/own_memory.h"
#include "platform/linux/system.h"

#define WORD sizeof(uintptr_t)

/* Programs keep tags in the top 16 bits of a 64-bit pointer, which no address of theirs uses. */
#define UNTAGGED ((uintptr_t)(UINT64_MAX >> 16))

typedef uintptr_t any_word __attribute__((may_alias, aligned(1)));

struct hidden {
    uint64_t start;
    uintptr_t end;
};

struct reach reach_begin(uintptr_t main_stack_edge)
{
    return (struct reach){.blocks = LIST_OF(struct reach_block),
                          .hidden = LIST_OF(struct hidden),
                          .roots = LIST_OF(struct area),
                          .main_stack_edge = main_stack_edge};
}

void reach_add_block(struct reach *reach, struct reach_block block)
{
    list_add(&reach->blocks, &block);
}

void reach_hide(struct reach *reach, const void *start, size_t size)
{
    list_add(&reach->hidden, &(struct hidden){(uintptr_t)start, (uintptr_t)start + size});
}

void reach_add_root(struct reach *reach, struct area root)
{
    list_add(&reach->roots, &root);
}

static void keep(struct reach *reach, struct reach_block *block)
{
    block->reached = true;
    block->next = reach->unread;
    reach->unread = block;
}

static struct reach_block *block_at(const struct reach *reach, uintptr_t address)
{
    struct reach_block *block = reach->blocks.items;
    size_t count = reach->blocks.count;
    if (address < block->start || address > block[count - 1].start + block[count - 1].size) {
        return NULL;
    }
    for (; count > 1; count -= count / 2) {
        block += block[count / 2].start <= address ? count / 2 : 0;
    }
    return address - block->start <= block->size ? block : NULL;
}

/* From the start of `area` on, aligned or not. */
static void read_words_from(struct area area, struct reach *reach)
{
    for (uintptr_t at = area.start; at + WORD <= area.end; at += WORD) {
        struct reach_block *block = block_at(reach, *(const any_word *)at & UNTAGGED);
        if (block != NULL && !block->reached) {
            keep(reach, block);
        }
    }
}

static void read_words(struct area area, void *reach)
{
    read_words_from((struct area){(area.start + WORD - 1) / WORD * WORD, area.end}, reach);
}

/* A program may protect whole pages inside a block, as coroutine libraries do. A block with exact
 * bounds may start anywhere, and its fields are aligned to that. */
static void read_kept_blocks(struct reach *reach, reach_visitor *visit, void *context)
{
    const size_t page = system_page_size();
    while (reach->unread != NULL) {
        const struct reach_block *block = reach->unread;
        const struct area area = {(uintptr_t)block->start, (uintptr_t)block->start + block->size};
        reach->unread = block->next;
        if (visit != NULL) {
            visit(block, context);
        }
        if (block->size < page || area.start % WORD != 0) {
            read_words_from(area, reach);
        } else {
            proc_maps_visit_readable(area, read_words, reach);
        }
    }
}

/* Mappings and hidden areas both come in address order. Neither need end where the other does,
 * since the kernel merges neighbouring mappings. */
static void read_roots(const struct vma *mapping, void *context)
{
    struct reach *reach = context;
    const struct hidden *hidden = reach->hidden.items;
    struct area rest = mapping->area;
    if (mapping->is_main_stack && reach->main_stack_edge - rest.start < rest.end - rest.start) {
        rest.start = reach->main_stack_edge;
    }
    while (rest.start < rest.end) {
        const struct hidden next = reach->hidden_passed < reach->hidden.count
                                       ? hidden[reach->hidden_passed]
                                       : (struct hidden){UINTPTR_MAX, UINTPTR_MAX};
        if (next.start > rest.start) {
            const uintptr_t end = next.start < rest.end ? (uintptr_t)next.start : rest.end;
            proc_maps_visit_written(mapping, (struct area){rest.start, end}, read_words, reach);
        }
        reach->hidden_passed += next.end <= rest.end;
        rest.start = next.end > rest.start ? next.end : rest.start;
    }
}

static void count_range(const void *start, size_t size, void *count)
{
    (void)start, (void)size;
    ++*(size_t *)count;
}

static void hide_range(const void *start, size_t size, void *reach)
{
    reach_hide(reach, start, size);
}

/* The list of hidden areas is Picket's own memory too, so it must not move while that is added. */
static bool put_in_order(struct reach *reach)
{
    size_t own_ranges = 0;
    own_memory_visit(count_range, &own_ranges);
    list_reserve(&reach->hidden, own_ranges + 2);
    own_memory_visit(hide_range, reach);
    list_sort(&reach->hidden);
    list_sort(&reach->blocks);
    return !reach->hidden.incomplete && !reach->blocks.incomplete && !reach->roots.incomplete;
}

enum reach_result reach_mark(struct reach *reach)
{
    if (!put_in_order(reach)) {
        return REACH_NO_MEMORY;
    }
    if (reach->blocks.count == 0) {
        return REACH_DONE;
    }
    struct reach_block *blocks = reach->blocks.items;
    for (size_t i = 0; i < reach->blocks.count; i++) {
        if (blocks[i].reached) {
            keep(reach, &blocks[i]);
        }
    }
    const struct area *roots = reach->roots.items;
    for (size_t i = 0; i < reach->roots.count; i++) {
        proc_maps_visit_readable(roots[i], read_words, reach);
    }
    if (!proc_maps_visit(read_roots, reach)) {
        return REACH_NO_PROC;
    }
    read_kept_blocks(reach, NULL, NULL);
    return REACH_DONE;
}

void reach_mark_from(struct reach *reach, struct reach_block *block, reach_visitor *visit,
                     void *context)
{
    keep(reach, block);
    read_kept_blocks(reach, visit, context);
}

void reach_mark_common(struct reach *reach, const struct reach *earlier)
{
    const struct reach_block *old = earlier->blocks.items;
    for (size_t i = 0; i < earlier->blocks.count && reach->blocks.count != 0; i++) {
        struct reach_block *block = block_at(reach, (uintptr_t)old[i].start);
        if (block != NULL && block->start == old[i].start && block->size == old[i].size &&
            block->site == old[i].site) {
            block->reached = true;
        }
    }
}

bool reach_has_no_new_block(struct reach *reach, const struct reach *earlier)
{
    list_sort(&reach->blocks);
    if (reach->blocks.incomplete) {
        return false;
    }
    reach_mark_common(reach, earlier);
    const struct reach_block *blocks = reach->blocks.items;
    for (size_t i = 0; i < reach->blocks.count; i++) {
        if (!blocks[i].reached) {
            return false;
        }
    }
    return true;
}

void reach_end(struct reach *reach)
{
    list_release(&reach->blocks);
    list_release(&reach->hidden);
    list_release(&reach->roots);
}
