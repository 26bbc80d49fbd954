/* Adding up lost blocks by site. */
#include "debug/leaks/losses.h"

static void add_up_neighbours(struct list *list)
{
    struct loss *losses = list->items;
    size_t count = 0;
    for (size_t i = 0; i < list->count; i++) {
        if (count != 0 && losses[count - 1].site == losses[i].site) {
            losses[count - 1].bytes += losses[i].bytes;
            losses[count - 1].blocks += losses[i].blocks;
        } else {
            losses[count++] = losses[i];
        }
        losses[count - 1].order = UINT64_MAX - losses[count - 1].bytes;
    }
    list->count = count;
}

struct list losses_by_site(const struct reach *reach)
{
    struct list losses = LIST_OF(struct loss);
    const struct reach_block *blocks = reach->blocks.items;
    for (size_t i = 0; i < reach->blocks.count; i++) {
        if (!blocks[i].reached) {
            list_add(&losses, &(struct loss){blocks[i].site, blocks[i].size, 1, blocks[i].site});
        }
    }
    list_sort(&losses);
    add_up_neighbours(&losses);
    list_sort(&losses);
    return losses;
}
