#include "model.h"

#include "address_space.h"
#include "harness.h"

#include "malloc/fast_path.h"
#include "malloc/inspect/reporting.h"
#include "malloc/maintenance.h"
#include "malloc/thread/cache_limit.h"
#include "malloc/thread/reentrant.h"

#include <picket/malloc.h>

/* The shortest of the allocator's timeouts that may fail a call, less a little for rounding. */
#define TIMEOUT_US 990000

/* Steps stop allocating at these, which keeps an input quick. */
#define LIVE_BYTES_MAX (6 * MIB)
#define ALL_BYTES_MAX  (12 * MIB)
#define MAPPINGS_MAX   300

static struct slot {
    uint8_t *block;
    size_t size;
    uint8_t fill;
    bool is_claimed; /* by a call in progress */
} slots[SLOTS];

static size_t all_bytes, mappings;

/* Whether blocks may be live that the table does not have. */
static bool has_lost_blocks;

static struct race {
    struct slot *slot; /* NULL if there is none */
    bool resizes;
    uint8_t *resized;
    size_t new_size;
    unsigned reports;
} race;

/* ---- What may make a call fail ---- */

struct moment {
    uint64_t time;
    unsigned failures;
};

static struct moment this_moment(void)
{
    return (struct moment){scheduler_now(), address_space_failures()};
}

static bool may_have_timed_out(struct moment began)
{
    return scheduler_now() - began.time >= TIMEOUT_US;
}

static bool may_have_failed(struct moment began)
{
    return may_have_timed_out(began) || address_space_failures() != began.failures;
}

static bool is_pooled(const void *block)
{
    return pagemap_find(block) != NULL;
}

/* ---- Calls on one slot ---- */

static void check_contents(const uint8_t *block, size_t size, uint8_t fill)
{
    REQUIRE(size == 0 || (block[0] == fill && memcmp(block, block + 1, size - 1) == 0));
}

static bool overlaps(const struct slot *slot, const uint8_t *block, size_t size)
{
    return slot->block == block ||
           (slot->block != NULL && slot->block < block + size && block < slot->block + slot->size);
}

static void store(struct slot *slot, uint8_t *block, size_t size)
{
    static uint8_t blocks_stored;
    for (const struct slot *other = slots; other != slots + SLOTS; other++) {
        REQUIRE(other->is_claimed || !overlaps(other, block, size));
    }
    slot->block = block;
    slot->size = size;
    slot->fill = (uint8_t)(++blocks_stored % 127 + 1);
    memset(block, slot->fill, size);
    all_bytes += size;
}

/* A reentrant call drops its free if too many are put off already. */
static void note_if_frees_are_dropped(void)
{
    has_lost_blocks = has_lost_blocks || reentrant_deferred_count >= DEFERRED_MAX;
}

static void release(struct slot *slot, const struct step *step)
{
    if (slot->block != NULL) {
        check_contents(slot->block, slot->size, slot->fill);
        entry_release(slot->block, step->size % 2 != 0 ? slot->size : UNSIZED, 0, step->caller,
                      BY_FREE);
        note_if_frees_are_dropped();
        slot->block = NULL;
        slot->size = 0;
    }
}

static void allocate(struct slot *slot, const struct step *step, enum entry entry)
{
    const size_t alignment = entry == BY_ALIGNED_ALLOC ? GRANULE << step->slot % 12 : GRANULE;
    release(slot, step);
    const struct moment began = this_moment();
    uint8_t *block = entry_allocate(step->size, alignment, step->caller, entry);
    REQUIRE(block != NULL ? (uintptr_t)block % alignment == 0 : may_have_failed(began));
    if (block != NULL) {
        check_contents(block, entry == BY_CALLOC ? step->size : 0, 0);
        store(slot, block, step->size);
    }
}

/* A handler may have interrupted the holder of the large table, and cannot then learn a size. */
static bool size_may_be_hidden(const struct slot *slot)
{
    return scheduler_is_in_handler() && slot->block != NULL && !is_pooled(slot->block);
}

static void resize(struct slot *slot, const struct step *step)
{
    const size_t size = step->size + 1;
    const struct moment began = this_moment();
    uint8_t *block = entry_resize(slot->block, size, step->caller);
    note_if_frees_are_dropped();
    REQUIRE(block != NULL ? (uintptr_t)block % GRANULE == 0
                          : may_have_failed(began) || size_may_be_hidden(slot));
    if (block != NULL) {
        check_contents(block, size < slot->size ? size : slot->size, slot->fill);
        store(slot, block, size);
    }
}

/* These calls stop no other thread, so they read the heap as it changes. A find does not wait
 * for a fork that stalls. */
static void look_up(const struct slot *slot, const struct step *step)
{
    picket_block found;
    if (slot->block == NULL) {
        return;
    }
    const struct moment began = this_moment();
    const size_t size = entry_measure(slot->block, step->caller);
    REQUIRE(size == slot->size || may_have_timed_out(began) || size_may_be_hidden(slot));
    REQUIRE(picket_process_check_access(slot->block, slot->size, true));
    const bool is_forking = registry_is_held_for_fork();
    if (picket_process_find(slot->block + slot->size / 2, &found)) {
        REQUIRE(found.address == slot->block && found.size == slot->size);
        REQUIRE_EQUAL(found.state, PICKET_BLOCK_LIVE);
    } else {
        REQUIRE(scheduler_is_in_handler() || scheduler_now() != began.time || is_forking ||
                has_lost_blocks);
    }
}

static size_t live_bytes(void)
{
    size_t bytes = 0;
    for (const struct slot *slot = slots; slot != slots + SLOTS; slot++) {
        bytes += slot->size;
    }
    return bytes;
}

static bool is_within_budget(void)
{
    return all_bytes < ALL_BYTES_MAX && mappings < MAPPINGS_MAX && live_bytes() < LIVE_BYTES_MAX;
}

static void run_on_slot(struct slot *slot, const struct step *step, enum action action)
{
    static const enum entry entries[] = {
        [DO_MALLOC] = BY_MALLOC, [DO_CALLOC] = BY_CALLOC, [DO_ALIGNED_ALLOC] = BY_ALIGNED_ALLOC};
    if (action == DO_LOOK_UP) {
        look_up(slot, step);
    } else if (action == DO_FREE || !is_within_budget()) {
        release(slot, step);
    } else {
        action == DO_REALLOC ? resize(slot, step) : allocate(slot, step, entries[action]);
        mappings += slot->block != NULL && !is_pooled(slot->block);
    }
}

void model_run_on_slots(const struct step *step, enum action action)
{
    const struct moment began = this_moment();
    for (unsigned i = 0; i < step->count && !may_have_timed_out(began); i++) {
        struct slot *slot = &slots[(step->slot + i) % SLOTS];
        if (!slot->is_claimed) {
            slot->is_claimed = true;
            run_on_slot(slot, step, action);
            slot->is_claimed = false;
            harness_operations++;
        }
    }
}

void model_forget_calls_in_progress(void)
{
    for (struct slot *slot = slots; slot != slots + SLOTS; slot++) {
        if (slot->is_claimed) {
            *slot = (struct slot){0};
            has_lost_blocks = true;
        }
    }
}

/* ---- Calls on the whole heap ---- */

static bool is_undamaged(const picket_block *block, void *context)
{
    (void)context;
    REQUIRE(block->state != PICKET_BLOCK_DAMAGED && block->state != PICKET_BLOCK_RETIRED);
    return true;
}

static void limit_caches(size_t limit)
{
    const struct request request = {.operation = PICKET_OP_DRAIN};
    struct findings findings;
    struct thread_data *thread = thread_enter(false);
    if (thread != NULL) {
        findings_begin(&findings, &request);
        cache_limit_enforce(thread, limit);
        thread_leave(thread);
        reporting_end(&findings);
    }
}

static void release_all(void)
{
    maintenance_release_all(&(struct request){.operation = PICKET_OP_DRAIN});
}

static void show(const picket_fault *fault)
{
    char report[PICKET_REPORT_MAX];
    if (fault->kind != PICKET_FAULT_NONE) {
        fwrite(report, 1, picket_fault_format(fault, report, sizeof report), stderr);
    }
}

static bool inspect(enum action action, picket_fault *fault)
{
    picket_usage usage;
    if (action == DO_STATS) {
        return picket_process_stats(&usage);
    }
    return action == DO_VERIFY ? picket_process_verify(fault)
                               : picket_process_walk(is_undamaged, NULL, fault);
}

static void check_inspection(enum action action)
{
    picket_fault fault = {.kind = PICKET_FAULT_NONE};
    const struct moment began = this_moment();
    const bool is_done = inspect(action, &fault);
    show(&fault);
    REQUIRE_EQUAL(fault.kind, PICKET_FAULT_NONE);
    REQUIRE(is_done || scheduler_is_in_handler() || may_have_failed(began));
}

void model_run_on_heap(const struct step *step)
{
    if (step->action == DO_TRIM) {
        (void)maintenance_trim(step->caller);
    } else if (step->action == DO_RELEASE_ALL) {
        release_all();
    } else if (step->action == DO_LIMIT_CACHES) {
        limit_caches(step->size);
    } else {
        check_inspection(step->action);
    }
    harness_operations++;
}

/* ---- Audits ---- */

static bool count_if_in_table(const picket_block *block, void *count)
{
    for (const struct slot *slot = slots; slot != slots + SLOTS; slot++) {
        if (slot->block == block->address) {
            REQUIRE_EQUAL(block->state, PICKET_BLOCK_LIVE);
            REQUIRE_EQUAL(block->size, slot->size);
            ++*(size_t *)count;
            return true;
        }
    }
    REQUIRE(block->state != PICKET_BLOCK_LIVE || has_lost_blocks);
    return true;
}

/* Only the slow path makes the frees that were put off. */
static void catch_up(void)
{
    void *block = slow_path_allocate(1, NULL, BY_MALLOC, 0);
    REQUIRE(block != NULL);
    slow_path_release(block, UNSIZED, NULL, BY_FREE, 0);
}

void model_audit(void)
{
    picket_usage usage;
    size_t in_table = 0;
    size_t in_heap = 0;
    catch_up();
    if (arena_lock_has_failed()) {
        REQUIRE(may_have_timed_out((struct moment){.time = START_TIME_US}));
        has_lost_blocks = true;
    }
    for (const struct slot *slot = slots; slot != slots + SLOTS; slot++) {
        check_contents(slot->block, slot->size, slot->fill);
        in_table += slot->block != NULL;
    }
    check_inspection(DO_VERIFY);
    REQUIRE(picket_process_walk(count_if_in_table, &in_heap, NULL));
    REQUIRE(picket_process_stats(&usage));
    if (!has_lost_blocks) {
        REQUIRE(!reentrant_lost_track());
        REQUIRE_EQUAL(in_heap, in_table);
        REQUIRE_EQUAL(usage.used_blocks, in_table);
        REQUIRE_EQUAL(usage.in_use, live_bytes());
    }
}

void model_audit_and_empty(void)
{
    picket_usage usage;
    model_audit();
    model_run_on_slots(&(struct step){.count = SLOTS}, DO_FREE);
    release_all();
    REQUIRE(picket_process_stats(&usage));
    REQUIRE_EQUAL(usage.threads, 1);
    REQUIRE_EQUAL(usage.held_blocks, 0);
    REQUIRE(has_lost_blocks || (usage.pool_occupied == 0 && usage.paged_bytes == 0));
}

/* ---- Races ---- */

void model_judge_report(const picket_fault *fault)
{
    const bool is_about_race = race.slot != NULL;
    if (!is_about_race || harness_transcript != NULL) {
        show(fault);
    }
    REQUIRE(is_about_race);
    race.reports++;
}

/* A realloc that copies from a large block as that is freed ends in SIGSEGV, as it should. */
bool model_begin_race(const struct step *step)
{
    struct slot *slot = &slots[step->slot];
    if (slot->block != NULL) {
        race = (struct race){.slot = slot,
                             .resizes = step->action == DO_RACE_REALLOC && is_pooled(slot->block),
                             .new_size = step->size + 1};
    }
    return slot->block != NULL;
}

void model_run_racer(const struct step *step)
{
    if (race.resizes) {
        race.resized = entry_resize(race.slot->block, race.new_size, step->caller);
    } else {
        entry_release(race.slot->block, UNSIZED, 0, step->caller, BY_FREE);
    }
}

void model_run_rival(void)
{
    entry_release(race.slot->block, UNSIZED, 0, NULL, BY_FREE);
}

/* Of two frees, exactly one is reported. A realloc beside a free is no mistake if it leaves the
 * block in place and comes first; the heap must then be as after those two calls. */
bool model_end_race(void)
{
    if (race.resizes && race.reports != 0) {
        return false;
    }
    REQUIRE(race.resizes ? race.resized == race.slot->block : race.reports == 1);
    *race.slot = (struct slot){0};
    race = (struct race){0};
    return true;
}
