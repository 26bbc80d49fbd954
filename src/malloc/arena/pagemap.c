/* Adding a pool to the pagemap, or removing it. */
#include "malloc/arena/pagemap.h"

#include "platform/linux/own_memory.h"

struct pagemap_leaf *pagemap_root[PAGEMAP_FAN_OUT];

static bool ensure_leaf(size_t index)
{
    if (index >= PAGEMAP_FAN_OUT) {
        return false;
    }
    if (ATOMIC_LOAD(&pagemap_root[index], ACQUIRE) != NULL) {
        return true;
    }
    struct pagemap_leaf *none = NULL;
    struct pagemap_leaf *leaf = own_memory_map(sizeof *leaf);
    if (leaf != NULL && !ATOMIC_CAS(&pagemap_root[index], &none, leaf, SEQ_CST)) {
        own_memory_unmap(leaf);
    }
    return leaf != NULL;
}

bool pagemap_set(const void *start, size_t size, struct region *region)
{
    const size_t first = (uintptr_t)start / PAGEMAP_UNIT;
    const size_t end = first + size / PAGEMAP_UNIT;
    for (size_t unit = first; unit < end; unit++) {
        if (!ensure_leaf(unit / PAGEMAP_FAN_OUT)) {
            return false;
        }
    }
    for (size_t unit = first; unit < end; unit++) {
        struct pagemap_leaf *leaf = ATOMIC_LOAD(&pagemap_root[unit / PAGEMAP_FAN_OUT], ACQUIRE);
        ATOMIC_STORE(&leaf->regions[unit % PAGEMAP_FAN_OUT], region, RELEASE);
    }
    return true;
}
