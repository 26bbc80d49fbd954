/* Growing into spare pages, moving to a longer mapping, and growing over the redzone. */
#include "malloc/large/resize.h"

#include "malloc/base/site.h"
#include "malloc/large/live.h"
#include "malloc/large/redzone.h"
#include "malloc/large/remap.h"

/* A block that shrinks to less than this part of its mapping moves out. */
#define WASTE_MAX 4

static size_t offset_of(const struct large_block *block)
{
    return (size_t)(block->payload - block->mapping.start);
}

/* Doubling makes the time for a block that grows in small steps linear in its final size. */
static size_t doubled(const struct mapping *mapping, size_t length)
{
    return length <= mapping->length ? mapping->length : larger(length, 2 * mapping->length);
}

static bool grow_into_spare(struct mapping *mapping, size_t length)
{
    const size_t most = mapping->length + mapping->spare;
    const size_t wanted = smaller(doubled(mapping, length), most);
    return length <= most && large_table_reserve(mapping->start, wanted) &&
           mapping_set_length(mapping, wanted);
}

/* A blank entry whose mapping has the contents of `old`, or NULL. */
static struct large_block *move_contents(const struct large_block *old, size_t length)
{
    struct large_block *block = live_map((struct layout){.length = length});
    if (block == NULL) {
        return NULL;
    }
    const enum remap_result result = remap_into(&old->mapping, &block->mapping);
    if (result == REMAP_REFUSED) {
        memcpy(block->mapping.start + offset_of(old), old->payload, old->size);
    } else if (result == REMAP_TARGET_LOST) {
        large_table_delete(block);
        return NULL;
    }
    return block;
}

static void *relocate(struct large_block *old, size_t length, const struct request *request,
                      picket_owner site)
{
    const size_t offset = offset_of(old);
    const size_t wanted = doubled(&old->mapping, length);
    (void)redzone_check(old, SIZE_MAX);
    struct large_block *block = move_contents(old, wanted);
    if (block == NULL && length < wanted && length > old->mapping.length) {
        block = move_contents(old, length);
    }
    if (block == NULL) {
        live_settle(old);
        return NULL;
    }
    live_close(old, request, site);
    return live_open(block, offset, request, site);
}

static void *resize_claimed(struct large_block *block, size_t length, const struct request *request,
                            picket_owner site, enum resizing how)
{
    const bool outgrows = how == AS_SUITS && length > block->mapping.length;
    if (how == BY_MOVING || (outgrows && !grow_into_spare(&block->mapping, length))) {
        return relocate(block, length, request, site);
    }
    redzone_resize(block, request->size);
    live_set_origin(block, request, site);
    live_settle(block);
    return request->pointer;
}

static bool can_keep_pages(const struct large_block *block, size_t length)
{
    return !block->is_guarded && !block->is_opened && length >= block->mapping.length / WASTE_MAX;
}

void *large_resize(const struct request *request, picket_owner site, enum resizing how)
{
    struct large_block *block = large_table_lock_block(request->pointer);
    if (large_table_is_live(block, request->pointer)) {
        const size_t length =
            round_up(offset_of(block) + request->size + REDZONE, system_page_size());
        if (how == IN_PLACE || can_keep_pages(block, length)) {
            live_claim(block);
            return resize_claimed(block, length, request, site, how);
        }
    }
    large_unlock();
    return NULL;
}

bool large_extend(const void *pointer, size_t size, const void *caller, size_t *old_size)
{
    struct large_block *block = large_table_lock_block(pointer);
    const bool may_extend = large_table_is_live(block, pointer) && !block->is_guarded;
    *old_size = may_extend ? block->size : 0;
    const bool extends = may_extend && redzone_extend(block, size);
    if (extends) {
        live_note_growth(size - *old_size);
        block->site = site_of_caller(caller);
        block->allocated = (struct origin){.return_address = (uintptr_t)caller};
    }
    large_unlock();
    return extends;
}
