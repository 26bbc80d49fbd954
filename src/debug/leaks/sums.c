/* Adding up and ordering. */
#include "debug/leaks/sums.h"

static void add(struct amount *total, struct amount more)
{
    total->bytes += more.bytes;
    total->blocks += more.blocks;
}

void sums_add_up(struct list *sums)
{
    struct sum *each = sums->items;
    size_t count = 0;
    for (size_t i = 0; i < sums->count; i++) {
        each[i].order = each[i].site;
    }
    list_sort(sums);
    for (size_t i = 0; i < sums->count; i++) {
        if (count != 0 && each[count - 1].site == each[i].site) {
            add(&each[count - 1].own, each[i].own);
            add(&each[count - 1].indirect, each[i].indirect);
        } else {
            each[count++] = each[i];
        }
    }
    sums->count = count;
}

void sums_rank(struct list *sums)
{
    struct sum *each = sums->items;
    for (size_t i = 0; i < sums->count; i++) {
        each[i].order = UINT64_MAX - each[i].own.bytes - each[i].indirect.bytes;
    }
    list_sort(sums);
}
