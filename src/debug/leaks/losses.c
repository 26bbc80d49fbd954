/* Finding the roots by marking twice, and charging each lost block to a site. */
#include "debug/leaks/losses.h"

struct lost {
    uint64_t site;
    struct reach_block *block;
};

/* A lost block again, once its root is known. */
struct member {
    uint64_t site;
    size_t size;
    picket_owner root_site;
};

struct structure {
    struct list members;
    picket_owner root_site;
};

/* In the order of their sites, so that a cycle has the same root in each run. A stack that was seen
 * sooner has a lower number, and a parent is usually allocated before its children. */
static struct list list_lost(const struct reach *reach)
{
    struct list lost = LIST_OF(struct lost);
    struct reach_block *blocks = reach->blocks.items;
    for (size_t i = 0; i < reach->blocks.count; i++) {
        if (!blocks[i].reached) {
            list_add(&lost, &(struct lost){blocks[i].site, &blocks[i]});
        }
    }
    list_sort(&lost);
    return lost;
}

/* Leaves the blocks that no earlier one leads to. */
static void find_candidates(struct reach *reach, const struct lost *lost, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        lost[i].block->may_be_root = !lost[i].block->reached;
        if (lost[i].block->may_be_root) {
            reach_mark_from(reach, lost[i].block, NULL, NULL);
        }
    }
    for (size_t i = 0; i < count; i++) {
        lost[i].block->reached = false;
    }
}

static void add_member(const struct reach_block *block, void *context)
{
    struct structure *structure = context;
    list_add(&structure->members, &(struct member){block->site, block->size, structure->root_site});
}

/* A candidate that no later one leads to either is a root. */
static struct list list_members(struct reach *reach, const struct lost *lost, size_t count)
{
    struct structure structure = {LIST_OF(struct member), 0};
    for (size_t i = count; i-- != 0;) {
        if (lost[i].block->may_be_root && !lost[i].block->reached) {
            structure.root_site = lost[i].block->site;
            reach_mark_from(reach, lost[i].block, add_member, &structure);
        }
    }
    list_sort(&structure.members);
    return structure.members;
}

/* Charges the members of one site, and returns where the next site's begin. */
static const struct member *charge_site(struct list *sums, const struct member *first,
                                        const struct member *end)
{
    const struct member *next = first;
    bool has_root = false;
    for (; next != end && next->site == first->site; next++) {
        has_root |= next->root_site == next->site;
    }
    for (const struct member *member = first; member != next; member++) {
        const struct amount amount = {member->size, 1};
        list_add(sums, has_root ? &(struct sum){.site = (picket_owner)member->site, .own = amount}
                                : &(struct sum){.site = member->root_site, .indirect = amount});
    }
    return next;
}

struct list losses_by_root(struct reach *reach)
{
    struct list sums = LIST_OF(struct sum);
    struct list lost = list_lost(reach);
    find_candidates(reach, lost.items, lost.count);
    struct list members = list_members(reach, lost.items, lost.count);
    sums.incomplete = lost.incomplete || members.incomplete;
    list_release(&lost);
    const struct member *first = members.items;
    for (size_t done = 0; done < members.count;) {
        done = (size_t)(charge_site(&sums, first + done, first + members.count) - first);
    }
    list_release(&members);
    sums_add_up(&sums);
    sums_rank(&sums);
    return sums;
}
