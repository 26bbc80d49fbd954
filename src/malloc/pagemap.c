#include "malloc/pagemap.h"

#include "platform/system.h"

struct pagemap_leaf *_Atomic pagemap_root[PAGEMAP_FAN_OUT];

static bool ensure_leaf(size_t index)
{
    if (index >= PAGEMAP_FAN_OUT) {
        return false;
    }
    if (atomic_load(&pagemap_root[index]) != NULL) {
        return true;
    }
    struct pagemap_leaf *none = NULL;
    struct pagemap_leaf *leaf = system_map(sizeof *leaf);
    if (leaf != NULL && !atomic_compare_exchange_strong(&pagemap_root[index], &none, leaf)) {
        system_unmap(leaf, sizeof *leaf);
    }
    return leaf != NULL;
}

bool pagemap_add(const void *start, size_t size, struct region *region)
{
    const size_t first = (uintptr_t)start / PAGEMAP_UNIT;
    const size_t end = first + size / PAGEMAP_UNIT;
    for (size_t unit = first; unit < end; unit++) {
        if (!ensure_leaf(unit / PAGEMAP_FAN_OUT)) {
            return false;
        }
    }
    for (size_t unit = first; unit < end; unit++) {
        struct pagemap_leaf *leaf = atomic_load(&pagemap_root[unit / PAGEMAP_FAN_OUT]);
        atomic_store_explicit(&leaf->regions[unit % PAGEMAP_FAN_OUT], region, memory_order_release);
    }
    return true;
}
