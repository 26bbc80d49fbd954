/* Draining and searching the quarantine. */
#include "core/quarantine.h"

#include "core/operations.h"

bool pk_quarantine_drain(picket_heap *heap)
{
    if (heap->quarantine.count == 0) {
        return false;
    }
    ON_PATH(pk_release_oldest, heap, 0, 0);
    heap->repairs++;
    return true;
}

struct quarantine_slot *pk_quarantine_find(const picket_heap *heap, const void *block)
{
    for (size_t age = 0; age < heap->quarantine.count; age++) {
        if (quarantine_slot(heap, age)->block == block) {
            return quarantine_slot(heap, age);
        }
    }
    return NULL;
}
