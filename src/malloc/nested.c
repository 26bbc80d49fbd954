#include "malloc/nested.h"

#include "malloc/arena.h"
#include "malloc/paged.h"

static atomic_bool happened;

bool nested_calls_happened(void)
{
    return atomic_load(&happened);
}

void *nested_allocate(const struct request *request)
{
    atomic_store(&happened, true);
    void *block = arena_allocate(SPARE_ARENA, request, 0, true);
    if (block != NULL && request->operation == PICKET_OP_CALLOC) {
        memset(block, 0, request->size);
    }
    return block;
}

size_t nested_size(const void *pointer)
{
    struct region *region = pagemap_find(pointer);
    struct block block;
    if (region != NULL) {
        return gate_check(process_key, region, pointer, &block) ? block_size(block)
                                                                : PICKET_SIZE_UNKNOWN;
    }
    if (!lock_acquire_or_give_up(&paged_lock)) {
        return PICKET_SIZE_UNKNOWN;
    }
    const struct record *record = ledger_find(pointer);
    const size_t size = record != NULL && !record->is_freed ? record->size : PICKET_SIZE_UNKNOWN;
    lock_release(&paged_lock);
    return size;
}

void *nested_resize(const struct request *request)
{
    const size_t size = nested_size(request->pointer);
    void *block = size != PICKET_SIZE_UNKNOWN ? nested_allocate(request) : NULL;
    if (block != NULL) {
        memcpy(block, request->pointer, size < request->size ? size : request->size);
    }
    return block;
}
