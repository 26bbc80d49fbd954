/* Which blocks the program can still reach: the marking half of a conservative garbage collector.
 *
 * Every aligned word that the process has written outside the allocator's memory is a root. A word
 * that points into a block, or just past it, keeps the block, and so all that it points to. */
#pragma once

#include "debug/leaks/list.h"
#include "platform/linux/proc_maps.h"

#include <picket/fault.h>

struct reach_block {
    uint64_t start;
    size_t size;
    struct reach_block *next; /* among those whose contents are yet to be read */
    picket_owner site;
    bool reached;
    bool may_be_root; /* for losses.c */
};

struct reach {
    struct list blocks; /* of struct reach_block */
    struct list hidden; /* the areas that hold no roots */
    struct list roots;  /* of struct area */
    uintptr_t main_stack_edge;
    struct reach_block *unread;
    size_t hidden_passed;
};

/* The main stack is dead below `main_stack_edge`, if that lies in it. */
struct reach reach_begin(uintptr_t main_stack_edge);

/* These two describe the heap, in any order. Every block must lie in a hidden area, as all of
 * own_memory.h is. */
void reach_add_block(struct reach *reach, struct reach_block block);
void reach_hide(struct reach *reach, const void *start, size_t size);

/* A root beside the usual ones. Its pages need not be there. */
void reach_add_root(struct reach *reach, struct area root);

enum reach_result {
    REACH_DONE,
    REACH_NO_MEMORY,
    REACH_NO_PROC
};

/* Sets `reached` on what the roots and the blocks that were added as
 * reached lead to. No other thread may run. */
enum reach_result reach_mark(struct reach *reach);

typedef void reach_visitor(const struct reach_block *block, void *context);

/* Afterwards: marks a block that was not reached, and the others that it leads to. `visit`, if not
 * NULL, gets each of them. */
void reach_mark_from(struct reach *reach, struct reach_block *block, reach_visitor *visit,
                     void *context);

/* Afterwards: marks the blocks that `earlier` has too, but not what they lead to. */
void reach_mark_common(struct reach *reach, const struct reach *earlier);

/* In place of marking: whether `earlier` has each block that was not added as reached. */
bool reach_has_no_new_block(struct reach *reach, const struct reach *earlier);

void reach_end(struct reach *reach);
