/* Allocating and freeing large and guarded blocks. */
#include "malloc/large/large.h"

#include "malloc/base/site.h"
#include "malloc/large/access.h"
#include "malloc/large/kept_pages.h"
#include "malloc/large/quarantine.h"
#include "malloc/large/redzone.h"
#include "malloc/large/segv.h"

/* Of kept pages, with their padding and the next target. */
#define KEPT_EXTENT_MAX (256 * MIB)

/* What a small block that was opened may keep: its page, and one of each guard. */
#define OPENED_PAGES 3

size_t large_threshold;

/* A type's size is a multiple of its alignment, so an exact block suits any that could fill it. */
static size_t alignment_in_page(const struct request *request, enum placement placement)
{
    const size_t size_or_granule = request->size | GRANULE;
    const bool is_exact = placement == EXACTLY_AGAINST_BACK_GUARD && request->alignment == 0;
    const size_t least = is_exact ? size_or_granule & -size_or_granule : GRANULE;
    return smaller(larger(request->alignment, least), system_page_size());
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

static struct large_block *reuse_mapping(const struct request *request, enum placement placement,
                                         size_t length)
{
    struct large_block *block =
        placement == WITH_ROOM_BEHIND ? kept_pages_take(length, request->pointer != NULL) : NULL;
    if (block != NULL && !large_table_reserve(block->mapping.start, length)) {
        large_table_delete(block);
        return NULL;
    }
    return block != NULL ? block : large_quarantine_reuse(length);
}

static void *allocate(const struct request *request, picket_owner site, enum placement placement)
{
    const size_t length = length_for(request, placement);
    struct large_block *block =
        request->alignment <= system_page_size() ? reuse_mapping(request, placement, length) : NULL;
    if (block == NULL) {
        block = live_map(
            (struct layout){length, request->alignment, offset_in(length, request, placement)});
    }
    if (block == NULL) {
        return NULL;
    }
    if (request->operation == PICKET_OP_CALLOC) {
        memset(block->mapping.start, 0, smaller(block->reused, length));
    }
    segv_arm();
    block->is_guarded = placement != WITH_ROOM_BEHIND;
    return live_open(block, offset_in(block->mapping.length, request, placement), request, site);
}

void *large_allocate(const struct request *request, picket_owner site)
{
    return allocate(request, site, WITH_ROOM_BEHIND);
}

static bool guards_are_affordable(void)
{
    static bool said;
    const bool has_memory = live_guard_usage().bytes < process_options()->guard_memory;
    while (!mapping_can_guard() && large_quarantine_yield()) {
    }
    if (has_memory && mapping_can_guard()) {
        return true;
    }
    if (!ATOMIC_EXCHANGE(&said, true, RELAXED)) {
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
    const struct guard_usage live = live_guard_usage();
    return (struct guard_usage){live.blocks + opened,
                                live.bytes + opened * OPENED_PAGES * system_page_size()};
}

size_t large_guard_limit(void)
{
    const size_t limit = mapping_guard_limit();
    return limit != SIZE_MAX ? limit - limit / LARGE_QUARANTINE_SHARE : limit;
}

void *large_allocate_guarded(const struct request *request, picket_owner site,
                             enum placement placement)
{
    return guards_are_affordable() ? allocate(request, site, placement) : NULL;
}

bool large_validate(const void *pointer, size_t *size, picket_owner *site)
{
    const struct large_block *block = live_lock(pointer);
    if (block != NULL) {
        (void)redzone_check(block, REDZONE);
        *size = block->size;
        *site = block->site;
    }
    large_unlock();
    return block != NULL;
}

void large_exempt(const void *pointer)
{
    struct large_block *block = large_table_lock_block(pointer);
    if (large_table_is_live(block, pointer)) {
        block->site = site_exempted(block->site);
    }
    large_unlock();
}

bool large_release(const struct request *request, picket_owner site)
{
    struct large_block *block = live_lock(request->pointer);
    if (block == NULL) {
        large_unlock();
        return false;
    }
    live_claim(block);
    (void)redzone_check(block, SIZE_MAX);
    if (!block->is_guarded && !block->is_opened) {
        kept_pages_add(&block->mapping);
    }
    live_close(block, request, site);
    return true;
}

size_t large_held_at_most(void)
{
    return large_quarantine_extent() + KEPT_EXTENT_MAX;
}

void large_unmap_freed(void)
{
    large_quarantine_unmap_all();
    (void)kept_pages_release_all();
}

size_t large_size_or_give_up(const void *pointer)
{
    struct large_block *block = NULL;
    if (!large_table_lock_block_or_give_up(pointer, &block)) {
        return PICKET_SIZE_UNKNOWN;
    }
    const size_t size = large_table_is_live(block, pointer) ? block->size : PICKET_SIZE_UNKNOWN;
    large_unlock();
    return size;
}

void large_add_usage(picket_usage *usage)
{
    const struct large_totals totals = live_totals();
    usage->paged_blocks = totals.blocks;
    usage->paged_in_use = totals.bytes;
    usage->paged_bytes = totals.mapped;
}
