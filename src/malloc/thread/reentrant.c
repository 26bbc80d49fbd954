/* Serving reentrant calls from the spare arena, and the list of deferred frees. */
#include "malloc/thread/reentrant.h"

#include "malloc/arena/remote_free.h"
#include "malloc/base/read_only.h"
#include "malloc/base/site.h"
#include "malloc/large/large.h"
#include "malloc/thread/overrides.h"

void *reentrant_deferred[DEFERRED_MAX];
size_t reentrant_deferred_count;

static bool lost_track;

bool reentrant_lost_track(void)
{
    return ATOMIC_LOAD(&lost_track, SEQ_CST) || arena_lock_has_failed();
}

void reentrant_lose_track(void)
{
    ATOMIC_STORE(&lost_track, true, SEQ_CST);
}

void *reentrant_allocate(const struct request *request)
{
    const picket_owner site = overrides.exemptions != 0 ? SITE_EXEMPT : 0;
    void *block = arena_allocate(SPARE_ARENA, request, site, true);
    if (block != NULL && request->operation == PICKET_OP_CALLOC) {
        memset(block, 0, request->size);
    }
    return block;
}

bool reentrant_owns(const void *pointer)
{
    const struct region *region = pagemap_find(pointer);
    return region != NULL && pool_of(region)->arena == SPARE_ARENA;
}

/* A sound block of the spare arena need not wait. */
static bool release_at_once(void *pointer)
{
    struct block block;
    if (!reentrant_owns(pointer) ||
        !host_validate(process_key(), pagemap_find(pointer), pointer, &block) ||
        !block_is_live(block) || !arena_lock(SPARE_ARENA)) {
        return false;
    }
    struct batch batch = {.locked = SPARE_ARENA};
    const size_t size = block_size(block);
    const bool is_freed = host_quarantine(process_key(), pointer, block, true);
    if (is_freed) {
        SPARE_ARENA->served.blocks--;
        SPARE_ARENA->served.bytes -= size;
        batch_add(&batch, (struct freed_block){pointer, 0, block_granules(block)});
    }
    batch_end(&batch);
    return is_freed;
}

static void defer(void *pointer)
{
    ATOMIC_ADD(&reentrant_deferred_count, 1);
    for (void **slot = reentrant_deferred; slot != reentrant_deferred + DEFERRED_MAX; slot++) {
        if (ATOMIC_LOAD(slot, RELAXED) == NULL &&
            ATOMIC_CAS(slot, &(void *){NULL}, pointer, SEQ_CST)) {
            return;
        }
    }
    ATOMIC_ADD(&reentrant_deferred_count, (size_t)-1);
    reentrant_lose_track();
}

void reentrant_release(void *pointer)
{
    if (!release_at_once(pointer)) {
        defer(pointer);
    }
}

bool reentrant_has_room(void)
{
    return ATOMIC_LOAD(&reentrant_deferred_count, RELAXED) < DEFERRED_MAX / 2;
}

void *reentrant_take_deferred(void)
{
    for (size_t i = 0; i < DEFERRED_MAX && reentrant_frees_are_waiting(); i++) {
        void *pointer = ATOMIC_LOAD(&reentrant_deferred[i], RELAXED) != NULL
                            ? ATOMIC_EXCHANGE(&reentrant_deferred[i], NULL, SEQ_CST)
                            : NULL;
        if (pointer != NULL) {
            ATOMIC_ADD(&reentrant_deferred_count, (size_t)-1);
            return pointer;
        }
    }
    return NULL;
}

void reentrant_after_fork(void)
{
    if (arena_abandon_if_locked(SPARE_ARENA)) {
        reentrant_lose_track();
    }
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
        memcpy(block, request->pointer, smaller(size, request->size));
        reentrant_release(request->pointer);
    }
    return block;
}
