/* Three levels, whose nodes are never freed. */
#include "malloc/large/page_index.h"

#include "core/host.h"
#include "malloc/large/metadata.h"

#define PAGE_SHIFT  12
#define LEAF_PAGES  ((uintptr_t)1 << 9)
#define BRANCH_SIZE ((uintptr_t)1 << 13)
#define ROOT_SIZE   ((uintptr_t)1 << 14) /* so that 48 bits are covered */

/* A branch's entry is a leaf, or with this bit the owner of all its pages. So a huge block needs no
 * leaves but at its ends. */
#define WHOLE ((uintptr_t)1)

struct leaf {
    void *owners[LEAF_PAGES];
};

static uintptr_t *root[ROOT_SIZE];

static uintptr_t *entry_for(uintptr_t page)
{
    const uintptr_t index = page / LEAF_PAGES / BRANCH_SIZE;
    uintptr_t *branch = index < ROOT_SIZE ? ATOMIC_LOAD(&root[index], ACQUIRE) : NULL;
    return branch != NULL ? &branch[page / LEAF_PAGES % BRANCH_SIZE] : NULL;
}

/* Here and for a leaf, another thread may add the node while the lock is dropped. */
static bool add_branch(uintptr_t index)
{
    if (index >= ROOT_SIZE) {
        return false;
    }
    if (root[index] == NULL) {
        uintptr_t *branch = metadata_allocate(BRANCH_SIZE * sizeof *branch);
        (void)ATOMIC_CAS(&root[index], &(uintptr_t *){NULL}, branch, SEQ_CST);
    }
    return root[index] != NULL;
}

/* For a page that has its branch. */
static bool add_leaf(uintptr_t page)
{
    uintptr_t *entry = entry_for(page);
    if (*entry == 0) {
        const uintptr_t leaf = (uintptr_t)metadata_allocate(sizeof(struct leaf));
        (void)ATOMIC_CAS(entry, &(uintptr_t){0}, leaf, SEQ_CST);
    }
    return *entry != 0;
}

bool page_index_reserve(const void *start, size_t size)
{
    const uintptr_t first = (uintptr_t)start >> PAGE_SHIFT;
    const uintptr_t last = first + (size >> PAGE_SHIFT) - 1;
    for (uintptr_t index = first / LEAF_PAGES / BRANCH_SIZE;
         index <= last / LEAF_PAGES / BRANCH_SIZE; index++) {
        if (!add_branch(index)) {
            return false;
        }
    }
    return add_leaf(first) && add_leaf(last);
}

void page_index_set(const void *start, size_t size, void *owner)
{
    const uintptr_t end = ((uintptr_t)start >> PAGE_SHIFT) + (size >> PAGE_SHIFT);
    for (uintptr_t page = (uintptr_t)start >> PAGE_SHIFT; page < end;) {
        uintptr_t *entry = entry_for(page);
        if (*entry == 0 || (*entry & WHOLE) != 0) {
            ATOMIC_STORE(entry, owner != NULL ? (uintptr_t)owner | WHOLE : 0, RELEASE);
            page += LEAF_PAGES;
            continue;
        }
        struct leaf *leaf = (struct leaf *)*entry;
        do {
            ATOMIC_STORE(&leaf->owners[page % LEAF_PAGES], owner, RELEASE);
        } while (++page < end && page % LEAF_PAGES != 0);
    }
}

void *page_index_find(const void *address)
{
    const uintptr_t page = (uintptr_t)address >> PAGE_SHIFT;
    const uintptr_t *place = entry_for(page);
    const uintptr_t entry = place != NULL ? ATOMIC_LOAD(place, ACQUIRE) : 0;
    if (entry == 0 || (entry & WHOLE) != 0) {
        return (void *)(entry & ~WHOLE);
    }
    return ATOMIC_LOAD(&((struct leaf *)entry)->owners[page % LEAF_PAGES], ACQUIRE);
}
