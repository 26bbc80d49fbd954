#include "malloc/slow.h"

#include "malloc/general.h"

#include <errno.h>

static const struct {
    picket_operation operation;
    enum family family;
} entries[] = {
    [BY_MALLOC] = {PICKET_OP_MALLOC, FAMILY_MALLOC},
    [BY_CALLOC] = {PICKET_OP_CALLOC, FAMILY_MALLOC},
    [BY_REALLOC] = {PICKET_OP_REALLOC, FAMILY_MALLOC},
    [BY_ALIGNED_ALLOC] = {PICKET_OP_ALIGNED_ALLOC, FAMILY_MALLOC},
    [BY_FREE] = {PICKET_OP_FREE, FAMILY_MALLOC},
    [BY_NEW] = {PICKET_OP_NEW, FAMILY_NEW},
    [BY_NEW_ARRAY] = {PICKET_OP_NEW, FAMILY_NEW_ARRAY},
    [BY_DELETE] = {PICKET_OP_DELETE, FAMILY_NEW},
    [BY_DELETE_ARRAY] = {PICKET_OP_DELETE, FAMILY_NEW_ARRAY},
    [BY_FORWARDED_NEW] = {PICKET_OP_NEW, FAMILY_ANY},
    [BY_FORWARDED_DELETE] = {PICKET_OP_DELETE, FAMILY_ANY},
};

static struct request request_for(enum entry entry, const void *caller, void *pointer, size_t size,
                                  size_t alignment)
{
    return (struct request){
        entries[entry].operation, entries[entry].family, caller, pointer, size, alignment};
}

static void *provide(struct request request)
{
    void *block = general_provide(&request);
    if (UNLIKELY(block == NULL)) {
        errno = ENOMEM;
    }
    return block;
}

void *slowly_allocate(size_t size, const void *caller, enum entry entry, size_t alignment)
{
    return provide(request_for(entry, caller, NULL, size, alignment));
}

void *slowly_resize(void *pointer, size_t size, const void *caller)
{
    return provide(request_for(BY_REALLOC, caller, pointer, size, 0));
}

void slowly_release(void *pointer, size_t size, const void *caller, enum entry entry,
                    size_t alignment)
{
    const struct request request = request_for(entry, caller, pointer, size, alignment);
    general_release(&request);
}

size_t slowly_measure(void *pointer, const void *caller)
{
    return general_size(&(struct request){
        .operation = PICKET_OP_USABLE_SIZE, .caller = caller, .pointer = pointer});
}
