/* Serving reentrant calls from the spare arena. */
#include "malloc/thread/reentrant.h"

#include "malloc/arena/arena.h"
#include "malloc/base/read_only.h"
#include "malloc/large/large.h"

static bool happened;

bool reentrant_calls_happened(void)
{
    return ATOMIC_LOAD(&happened, SEQ_CST);
}

void *reentrant_allocate(const struct request *request)
{
    ATOMIC_STORE(&happened, true, SEQ_CST);
    void *block = arena_allocate(SPARE_ARENA, request, 0, true);
    if (block != NULL && request->operation == PICKET_OP_CALLOC) {
        memset(block, 0, request->size);
    }
    return block;
}

size_t reentrant_size(const void *pointer)
{
    struct region *region = pagemap_find(pointer);
    struct block block;
    if (region == NULL) {
        return large_size_or_give_up(pointer);
    }
    return host_validate(process_key(), region, pointer, &block) ? block_size(block)
                                                                 : PICKET_SIZE_UNKNOWN;
}

void *reentrant_resize(const struct request *request)
{
    const size_t size = reentrant_size(request->pointer);
    void *block = size != PICKET_SIZE_UNKNOWN ? reentrant_allocate(request) : NULL;
    if (block != NULL) {
        memcpy(block, request->pointer, size < request->size ? size : request->size);
    }
    return block;
}
