#include "malloc/paged.h"

#include "malloc/afterlife.h"
#include "malloc/findings.h"
#include "malloc/margins.h"
#include "malloc/site.h"
#include "malloc/trap.h"

/* With more live blocks than this, the gaps between them could use up the process's mappings. */
#define CROWD 16384

/* A block that shrinks to less than this part of its range moves out. */
#define WASTE_MAX 4

struct lock paged_lock;
struct paged_totals paged_totals;

enum placement {
    WITH_ROOM_BEHIND,
    AGAINST_BACK_GUARD,
    AGAINST_FRONT_GUARD
};

static size_t alignment_in_page(const struct request *request)
{
    const size_t alignment = request->alignment > GRANULE ? request->alignment : GRANULE;
    return alignment < system_page_size() ? alignment : system_page_size();
}

static size_t lead_of(const struct request *request, enum placement placement)
{
    return placement == AGAINST_FRONT_GUARD ? 0 : round_up(MARGIN, alignment_in_page(request));
}

static size_t length_for(const struct request *request, enum placement placement)
{
    const size_t body = placement == AGAINST_BACK_GUARD
                            ? round_up(request->size, alignment_in_page(request))
                            : request->size + MARGIN;
    return round_up(lead_of(request, placement) + body, system_page_size());
}

static size_t offset_in(size_t length, const struct request *request, enum placement placement)
{
    return placement == AGAINST_BACK_GUARD
               ? length - round_up(request->size, alignment_in_page(request))
               : lead_of(request, placement);
}

static bool is_small(const struct record *record)
{
    return record->is_guarded && record->range.length <= 128 * KIB;
}

/* `sign` is 1 for a block that begins to be live, and -1 for one that stops. */
static void tally(const struct record *record, int sign)
{
    paged_totals.blocks += (size_t)sign;
    paged_totals.bytes += (size_t)sign * record->size;
    paged_totals.mapped += (size_t)sign * record->range.length;
    paged_totals.small_mapped += is_small(record) ? (size_t)sign * record->range.length : 0;
}

/* Sampled blocks are few, so they can afford whole stacks in any mode. */
static struct origin origin_of(const struct record *record, const struct request *request,
                               picket_owner site)
{
    const bool sampled = record->is_guarded && process_options.mode == MODE_HARDENED;
    return (struct origin){sampled ? stack_capture(request->caller) : site_stack(site),
                           (uintptr_t)request->caller};
}

static void sign_for(struct record *record, const struct request *request, picket_owner site)
{
    record->site = site;
    record->allocated = origin_of(record, request, site);
    tally(record, 1);
}

static void *open_block(struct record *record, size_t offset, const struct request *request,
                        picket_owner site)
{
    record->payload = record->range.start + offset;
    record->size = request->size;
    margins_write(record);
    ledger_file(record);
    sign_for(record, request, site);
    return record->payload;
}

static struct record *obtain_range(const struct request *request, enum placement placement)
{
    const size_t length = length_for(request, placement);
    struct record *record =
        request->alignment <= system_page_size() ? afterlife_reuse(length) : NULL;
    if (record != NULL) {
        return record;
    }
    record = ledger_new();
    if (record != NULL && !range_map(&record->range, length, request->alignment,
                                     offset_in(length, request, placement))) {
        ledger_delete(record);
        return NULL;
    }
    return record;
}

static void *allocate(const struct request *request, picket_owner site, enum placement placement)
{
    struct record *record = obtain_range(request, placement);
    if (record == NULL) {
        return NULL;
    }
    trap_arm();
    record->is_guarded = placement != WITH_ROOM_BEHIND;
    return open_block(record, offset_in(record->range.length, request, placement), request, site);
}

void *paged_allocate(const struct request *request, picket_owner site)
{
    lock_acquire(&paged_lock);
    void *block = allocate(request, site, WITH_ROOM_BEHIND);
    lock_release(&paged_lock);
    return block;
}

static bool guards_are_affordable(void)
{
    static bool said;
    const bool has_memory = paged_totals.small_mapped < process_options.guard_memory;
    while (!range_can_fence() && afterlife_yield()) {
    }
    if (has_memory && range_can_fence()) {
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

void *paged_allocate_guarded(const struct request *request, picket_owner site)
{
    const enum placement placement =
        process_options.guard_front != 0 ? AGAINST_FRONT_GUARD : AGAINST_BACK_GUARD;
    lock_acquire(&paged_lock);
    void *block = guards_are_affordable() ? allocate(request, site, placement) : NULL;
    lock_release(&paged_lock);
    return block;
}

static COLD void blame_pointer(const void *pointer)
{
    const struct record *record = ledger_find_covering(pointer);
    if (record == NULL) {
        (void)findings_add(
            &(picket_fault){.kind = PICKET_FAULT_OUTSIDE_HEAP, .size = PICKET_SIZE_UNKNOWN});
        return;
    }
    const bool exact = pointer == record->payload;
    (void)record_blame(record, exact ? PICKET_FAULT_DOUBLE_FREE : PICKET_FAULT_INTERIOR_POINTER,
                       pointer);
}

static struct record *find_live(const void *pointer)
{
    struct record *record = ledger_find(pointer);
    if (UNLIKELY(record == NULL || record->is_freed)) {
        blame_pointer(pointer);
        return NULL;
    }
    return record;
}

bool paged_admit(const void *pointer, struct provenance *block)
{
    lock_acquire(&paged_lock);
    const struct record *record = find_live(pointer);
    if (record != NULL) {
        (void)margins_check(record, MARGIN);
        *block = (struct provenance){record->size, record->site};
    }
    lock_release(&paged_lock);
    return record != NULL;
}

static void close_block(struct record *record, const struct request *request, picket_owner site)
{
    record->is_freed = true;
    record->freed = origin_of(record, request, site);
    afterlife_begin(record, paged_totals.blocks > CROWD);
}

bool paged_release(const struct request *request, picket_owner site)
{
    lock_acquire(&paged_lock);
    struct record *record = find_live(request->pointer);
    if (record != NULL) {
        (void)margins_check(record, SIZE_MAX);
        tally(record, -1);
        range_close(&record->range);
        close_block(record, request, site);
    }
    lock_release(&paged_lock);
    return record != NULL;
}

/* Doubling makes the time for a block that grows in small steps linear in its final size. */
static bool move_pages(struct range *old, struct range *range, size_t length)
{
    if (length <= old->length) {
        return range_move(old, range, old->length);
    }
    return (length < 2 * old->length && range_move(old, range, 2 * old->length)) ||
           range_move(old, range, length);
}

static void *relocate(struct record *old, size_t length, const struct request *request,
                      picket_owner site)
{
    const size_t offset = (size_t)(old->payload - old->range.start);
    struct record *record = ledger_new();
    if (record == NULL) {
        return NULL;
    }
    (void)margins_check(old, SIZE_MAX);
    tally(old, -1);
    if (!move_pages(&old->range, &record->range, length)) {
        tally(old, 1);
        ledger_delete(record);
        return NULL;
    }
    if (old->range.length != 0) {
        close_block(old, request, site);
    } else {
        ledger_unfile(old);
        ledger_delete(old);
    }
    return open_block(record, offset, request, site);
}

static void *resize(struct record *record, const struct request *request, picket_owner site,
                    enum resizing how)
{
    const size_t offset = (size_t)(record->payload - record->range.start);
    const size_t length = round_up(offset + request->size + MARGIN, system_page_size());
    if (how != IN_PLACE && (record->is_guarded || length < record->range.length / WASTE_MAX)) {
        return NULL;
    }
    if (how == BY_MOVING || (how == AS_SUITS && length > record->range.length)) {
        return relocate(record, length, request, site);
    }
    tally(record, -1);
    margins_resize(record, request->size);
    sign_for(record, request, site);
    return record->payload;
}

void *paged_resize(const struct request *request, picket_owner site, enum resizing how)
{
    lock_acquire(&paged_lock);
    struct record *record = ledger_find(request->pointer);
    void *block = record != NULL && !record->is_freed ? resize(record, request, site, how) : NULL;
    lock_release(&paged_lock);
    return block;
}

bool paged_extend(const void *pointer, size_t size, const void *caller, size_t *old_size)
{
    lock_acquire(&paged_lock);
    struct record *record = ledger_find(pointer);
    const bool extends = record != NULL && !record->is_freed && !record->is_guarded &&
                         margins_can_give(record, size);
    if (extends) {
        *old_size = record->size;
        paged_totals.bytes += size - record->size;
        record->size = size;
        record->site = site_of_caller(caller);
        record->allocated = (struct origin){0, (uintptr_t)caller};
    }
    lock_release(&paged_lock);
    return extends;
}

void paged_unmap_freed(void)
{
    lock_acquire(&paged_lock);
    afterlife_end_all();
    lock_release(&paged_lock);
}
