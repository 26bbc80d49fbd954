/* Allocating, freeing and resizing large and guarded blocks. */
#include "malloc/large/large.h"

#include "malloc/base/site.h"
#include "malloc/large/access.h"
#include "malloc/large/quarantine.h"
#include "malloc/large/redzone.h"
#include "malloc/large/segv.h"

/* With more live blocks than this, the gaps between them could use up the process's VMAs. */
#define CROWDED_BLOCKS 16384

/* A block that shrinks to less than this part of its mapping moves out. */
#define WASTE_MAX 4

/* What a small block that was opened may keep: its page, and one of each guard. */
#define OPENED_PAGES 3

size_t large_threshold;

/* Of live blocks. */
static struct {
    size_t blocks, bytes;
    size_t mapped;
} totals;

/* Written under the lock, and read without. */
static struct guard_usage guards;

static void lock_table(void)
{
    LOCK_ASSERT(lock_held_at(RANK_BUSY_FLAG) != NULL || lock_held_at(RANK_STOPPED_WORLD) != NULL);
    lock_acquire(&large_table_lock, RANK_LARGE);
}

/* A type's size is a multiple of its alignment, so an exact block suits any that could fill it. */
static size_t alignment_in_page(const struct request *request, enum placement placement)
{
    const size_t size_or_granule = request->size | GRANULE;
    const bool is_exact = placement == EXACTLY_AGAINST_BACK_GUARD && request->alignment == 0;
    const size_t least = is_exact ? size_or_granule & -size_or_granule : GRANULE;
    const size_t alignment = request->alignment > least ? request->alignment : least;
    return alignment < system_page_size() ? alignment : system_page_size();
}

static bool ends_at_guard(enum placement placement)
{
    return placement == AGAINST_BACK_GUARD || placement == EXACTLY_AGAINST_BACK_GUARD;
}

static size_t lead_of(const struct request *request, enum placement placement)
{
    return placement == AGAINST_FRONT_GUARD
               ? 0
               : round_up(REDZONE, alignment_in_page(request, placement));
}

static size_t length_for(const struct request *request, enum placement placement)
{
    const size_t body = ends_at_guard(placement)
                            ? round_up(request->size, alignment_in_page(request, placement))
                            : request->size + REDZONE;
    return round_up(lead_of(request, placement) + body, system_page_size());
}

static size_t offset_in(size_t length, const struct request *request, enum placement placement)
{
    return ends_at_guard(placement)
               ? length - round_up(request->size, alignment_in_page(request, placement))
               : lead_of(request, placement);
}

static bool counts_against_guard_memory(const struct large_block *block)
{
    return block->is_guarded && block->mapping.length <= 128 * KIB;
}

/* `sign` is 1 for a block that begins to be live, and -1 for one that stops. */
static void account(const struct large_block *block, int sign)
{
    totals.blocks += (size_t)sign;
    totals.bytes += (size_t)sign * block->size;
    totals.mapped += (size_t)sign * block->mapping.length;
    if (block->is_guarded) {
        const size_t bytes = counts_against_guard_memory(block) ? block->mapping.length : 0;
        ATOMIC_STORE(&guards.blocks, guards.blocks + (size_t)sign, RELAXED);
        ATOMIC_STORE(&guards.bytes, guards.bytes + (size_t)sign * bytes, RELAXED);
    }
}

/* Sampled blocks are few, so they can afford whole stacks in any mode. */
static struct origin origin_of(const struct large_block *block, const struct request *request,
                               picket_owner site)
{
    struct origin origin = site_stack(site);
    if (block->is_guarded && process_options()->mode == MODE_HARDENED) {
        origin.stack = stack_capture(request->caller);
    }
    origin.return_address = (uintptr_t)request->caller;
    return origin;
}

static void set_origin(struct large_block *block, const struct request *request, picket_owner site)
{
    block->site = site;
    block->allocated = origin_of(block, request, site);
    account(block, 1);
}

static void *open_block(struct large_block *block, size_t offset, const struct request *request,
                        picket_owner site)
{
    block->payload = block->mapping.start + offset;
    block->size = request->size;
    redzone_write(block);
    large_table_insert(block);
    set_origin(block, request, site);
    return block->payload;
}

static struct large_block *obtain_mapping(const struct request *request, enum placement placement)
{
    const size_t length = length_for(request, placement);
    struct large_block *block =
        request->alignment <= system_page_size() ? large_quarantine_reuse(length) : NULL;
    if (block != NULL) {
        return block;
    }
    block = large_table_new();
    if (block != NULL && !large_table_map(block, length, request->alignment,
                                          offset_in(length, request, placement))) {
        large_table_delete(block);
        return NULL;
    }
    return block;
}

static void *allocate(const struct request *request, picket_owner site, enum placement placement)
{
    struct large_block *block = obtain_mapping(request, placement);
    if (block == NULL) {
        return NULL;
    }
    segv_arm();
    block->is_guarded = placement != WITH_ROOM_BEHIND;
    return open_block(block, offset_in(block->mapping.length, request, placement), request, site);
}

void *large_allocate(const struct request *request, picket_owner site)
{
    lock_table();
    void *payload = allocate(request, site, WITH_ROOM_BEHIND);
    lock_release(&large_table_lock);
    return payload;
}

static bool guards_are_affordable(void)
{
    static bool said;
    const bool has_memory = guards.bytes < process_options()->guard_memory;
    while (!mapping_can_guard() && large_quarantine_yield()) {
    }
    if (has_memory && mapping_can_guard()) {
        return true;
    }
    if (!said) {
        said = true;
        report_notice(has_memory ? "guards have used their share of this process's mappings; "
                                   "until some are freed, new blocks have canaries only"
                                 : "guarded blocks have used all of guard_memory; "
                                   "until some are freed, new blocks have canaries only");
    }
    return false;
}

struct guard_usage large_guard_usage(void)
{
    const size_t opened = large_access_opened();
    return (struct guard_usage){ATOMIC_LOAD(&guards.blocks, RELAXED) + opened,
                                ATOMIC_LOAD(&guards.bytes, RELAXED) +
                                    opened * OPENED_PAGES * system_page_size()};
}

size_t large_guard_limit(void)
{
    const size_t limit = mapping_guard_limit();
    return limit != SIZE_MAX ? limit - limit / LARGE_QUARANTINE_SHARE : limit;
}

void *large_allocate_guarded(const struct request *request, picket_owner site,
                             enum placement placement)
{
    lock_table();
    void *payload = guards_are_affordable() ? allocate(request, site, placement) : NULL;
    lock_release(&large_table_lock);
    return payload;
}

static COLD void blame_pointer(const void *pointer)
{
    const struct large_block *block = large_table_find_covering(pointer);
    if (block == NULL) {
        (void)findings_add(
            &(picket_fault){.kind = PICKET_FAULT_OUTSIDE_HEAP, .size = PICKET_SIZE_UNKNOWN});
        return;
    }
    const bool exact = pointer == block->payload;
    (void)large_table_blame(block, exact ? PICKET_FAULT_DOUBLE_FREE : PICKET_FAULT_INTERIOR_POINTER,
                            pointer);
}

static struct large_block *find_live(const void *pointer)
{
    struct large_block *block = large_table_find(pointer);
    if (UNLIKELY(block == NULL || block->is_freed)) {
        blame_pointer(pointer);
        return NULL;
    }
    return block;
}

bool large_validate(const void *pointer, size_t *size, picket_owner *site)
{
    lock_table();
    const struct large_block *block = find_live(pointer);
    if (block != NULL) {
        (void)redzone_check(block, REDZONE);
        *size = block->size;
        *site = block->site;
    }
    lock_release(&large_table_lock);
    return block != NULL;
}

static void close_block(struct large_block *block, const struct request *request, picket_owner site)
{
    block->is_freed = true;
    block->freed = origin_of(block, request, site);
    if (!block->is_opened) {
        large_quarantine_add(block, totals.blocks > CROWDED_BLOCKS);
    }
}

bool large_release(const struct request *request, picket_owner site)
{
    lock_table();
    struct large_block *block = find_live(request->pointer);
    if (block != NULL) {
        (void)redzone_check(block, SIZE_MAX);
        account(block, -1);
        mapping_close(&block->mapping);
        close_block(block, request, site);
    }
    lock_release(&large_table_lock);
    return block != NULL;
}

static bool move_into_new(struct large_block *old, struct large_block *block, size_t length)
{
    return mapping_can_move() && large_table_map(block, length, 0, 0) &&
           mapping_move(&old->mapping, &block->mapping);
}

/* Doubling makes the time for a block that grows in small steps linear in its final size. */
static bool move_pages(struct large_block *old, struct large_block *block, size_t length)
{
    const size_t old_length = old->mapping.length;
    if (length <= old_length) {
        return move_into_new(old, block, old_length);
    }
    return (length < 2 * old_length && move_into_new(old, block, 2 * old_length)) ||
           move_into_new(old, block, length);
}

static void *relocate(struct large_block *old, size_t length, const struct request *request,
                      picket_owner site)
{
    const size_t offset = (size_t)(old->payload - old->mapping.start);
    struct large_block *block = large_table_new();
    if (block == NULL) {
        return NULL;
    }
    (void)redzone_check(old, SIZE_MAX);
    account(old, -1);
    if (!move_pages(old, block, length)) {
        account(old, 1);
        large_table_delete(block);
        return NULL;
    }
    if (old->mapping.length != 0) {
        close_block(old, request, site);
    } else {
        large_table_remove(old);
        large_table_delete(old);
    }
    return open_block(block, offset, request, site);
}

static void *resize(struct large_block *block, const struct request *request, picket_owner site,
                    enum resizing how)
{
    const size_t offset = (size_t)(block->payload - block->mapping.start);
    const size_t length = round_up(offset + request->size + REDZONE, system_page_size());
    if (how != IN_PLACE &&
        (block->is_guarded || block->is_opened || length < block->mapping.length / WASTE_MAX)) {
        return NULL;
    }
    if (how == BY_MOVING || (how == AS_SUITS && length > block->mapping.length)) {
        return relocate(block, length, request, site);
    }
    account(block, -1);
    redzone_resize(block, request->size);
    set_origin(block, request, site);
    return block->payload;
}

void *large_resize(const struct request *request, picket_owner site, enum resizing how)
{
    lock_table();
    struct large_block *block = large_table_find(request->pointer);
    void *payload = block != NULL && !block->is_freed ? resize(block, request, site, how) : NULL;
    lock_release(&large_table_lock);
    return payload;
}

bool large_extend(const void *pointer, size_t size, const void *caller, size_t *old_size)
{
    lock_table();
    struct large_block *block = large_table_find(pointer);
    const bool extends =
        block != NULL && !block->is_freed && !block->is_guarded && redzone_can_give(block, size);
    if (extends) {
        *old_size = block->size;
        totals.bytes += size - block->size;
        block->size = size;
        block->site = site_of_caller(caller);
        block->allocated = (struct origin){.return_address = (uintptr_t)caller};
    }
    lock_release(&large_table_lock);
    return extends;
}

void large_unmap_freed(void)
{
    lock_table();
    large_quarantine_unmap_all();
    lock_release(&large_table_lock);
}

size_t large_size_or_give_up(const void *pointer)
{
    if (!lock_acquire_or_give_up(&large_table_lock, RANK_LARGE)) {
        return PICKET_SIZE_UNKNOWN;
    }
    const struct large_block *block = large_table_find(pointer);
    const size_t size = block != NULL && !block->is_freed ? block->size : PICKET_SIZE_UNKNOWN;
    lock_release(&large_table_lock);
    return size;
}

void large_add_usage(picket_usage *usage)
{
    LARGE_ASSERT_LOCKED();
    usage->paged_blocks = totals.blocks;
    usage->paged_in_use = totals.bytes;
    usage->paged_bytes = totals.mapped;
}
