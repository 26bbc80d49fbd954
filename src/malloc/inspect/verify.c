/* The verifier: each pool, each large block, and then their totals against the threads' counts. */
#include "malloc/inspect/verify.h"

#include "malloc/inspect/reporting.h"
#include "malloc/inspect/stats.h"
#include "malloc/large/redzone.h"
#include "malloc/thread/reentrant.h"
#include "malloc/thread/stop_world.h"

/* A thread that is stuck in the allocator must not keep the process from ending. */
#define EXIT_TIMEOUT_MS 1000

/* Where a pass stands, so that it can go on after a finding. Threads run meanwhile, so a pool is
 * known by its number, and a large block may have left the table. */
struct progress {
    size_t pools_done;
    picket_verify_cursor cursor;
    const struct large_block *large;
};

struct verifier {
    bool skip_broken; /* pools, whose damage has been reported before */
    struct progress progress;
    size_t pools_seen;
    struct host_totals totals;
    picket_fault fault;
    struct pool *pool;               /* where the fault is, if in a pool */
    const struct large_block *large; /* or in a large block */
};

static void verify_pool(struct pool *pool, void *context)
{
    struct verifier *verifier = context;
    struct progress *progress = &verifier->progress;
    if (pool->arena == SPARE_ARENA && pool == SPARE_ARENA->pools) {
        verifier->totals.live_blocks -= SPARE_ARENA->served.blocks;
        verifier->totals.live_bytes -= SPARE_ARENA->served.bytes;
    }
    if (verifier->pools_seen++ != progress->pools_done) {
        return;
    }
    if ((verifier->skip_broken && host_is_broken(pool->heap)) ||
        host_verify(pool->heap, &progress->cursor, &verifier->totals, &verifier->fault)) {
        *progress = (struct progress){.pools_done = progress->pools_done + 1};
    } else {
        verifier->pool = pool;
    }
}

static bool verify_large_blocks(struct verifier *verifier)
{
    const struct large_block *block = verifier->progress.large;
    for (block = block != NULL && block->payload != NULL ? block : large_table_next(NULL);
         block != NULL; block = large_table_next(block)) {
        if (block->is_freed) {
            continue;
        }
        if (!redzone_is_intact(block, &verifier->fault)) {
            verifier->large = verifier->progress.large = block;
            return false;
        }
        verifier->totals.live_blocks++;
        verifier->totals.live_bytes += block->size;
    }
    return true;
}

static void subtract_held(struct freed_block freed, void *totals)
{
    ((struct host_totals *)totals)->quarantined_sum -= (uintptr_t)freed.payload;
}

/* Retired blocks are in no thread's counts. */
static bool verify_totals(struct host_totals *totals, picket_fault *fault)
{
    if (findings_total() != 0 || reentrant_lost_track()) {
        return true;
    }
    for (const struct thread_data *thread = registry_first(); thread != NULL;
         thread = thread->next) {
        totals->live_blocks -= thread->counts.allocations - thread->counts.frees;
        totals->live_bytes -= thread->counts.bytes_allocated - thread->counts.bytes_freed;
    }
    registry_visit_held(subtract_held, totals);
    if (totals->quarantined_sum != 0) {
        return pk_blame_part(fault, PICKET_PART_QUARANTINE, registry_first());
    }
    return (totals->live_blocks == 0 && totals->live_bytes == 0) ||
           pk_blame_part(fault, PICKET_PART_COUNTERS, registry_first());
}

static bool verify(struct verifier *verifier)
{
    LOCK_ASSERT_HELD(RANK_STOPPED_WORLD);
    pk_fault_begin(&verifier->fault, PICKET_OP_VERIFY, NULL);
    (void)arena_visit_pools(verify_pool, verifier);
    return verifier->pool == NULL && verify_large_blocks(verifier) &&
           verify_totals(&verifier->totals, &verifier->fault);
}

static void add_finding(const struct verifier *verifier)
{
    const picket_fault *fault = &verifier->fault;
    if (verifier->pool != NULL) {
        findings_add_from(verifier->pool->heap, fault);
    } else if (verifier->large != NULL) {
        redzone_blame(verifier->large, (const uint8_t *)fault->block + fault->offset);
    } else {
        (void)findings_add(fault);
    }
}

/* Adds the finding, and takes the damage out of use. False if that cannot be done, so that looking
 * on would only find the same again. */
static bool repair(const struct verifier *verifier)
{
    if (verifier->large != NULL) {
        return !redzone_check(verifier->large, SIZE_MAX);
    }
    if (verifier->pool != NULL && arena_repair(verifier->pool, &verifier->fault)) {
        return true;
    }
    add_finding(verifier);
    return false;
}

enum verify_result verify_and_report(const struct request *request, bool may_abort)
{
    enum verify_result result = VERIFY_NOT_RUN;
    struct progress progress = {0};
    bool look_again = true;
    while (look_again && stop_world_begin(EXIT_TIMEOUT_MS)) {
        struct verifier verifier = {.skip_broken = true, .progress = progress};
        struct findings findings;
        findings_begin(&findings, request);
        const bool sound = verify(&verifier);
        look_again = !sound && repair(&verifier);
        progress = verifier.progress;
        stop_world_end();
        result = result == VERIFY_NOT_RUN ? VERIFY_SOUND : result;
        result = !sound && result == VERIFY_SOUND ? VERIFY_SUPPRESSED : result;
        findings_end(&findings);
        if (may_abort) {
            reporting_send_and_abort(&findings);
        } else if (reporting_send(&findings)) {
            result = VERIFY_DAMAGED;
        }
    }
    return result;
}

enum verify_result verify_or_say_why_not(const char *name, bool may_abort)
{
    const struct request request = {.operation = PICKET_OP_EXIT, .name = name};
    const enum verify_result result = verify_and_report(&request, may_abort);
    if (result == VERIFY_NOT_RUN) {
        report_noticef(0, "%s could not verify the heap, because a thread is inside the allocator",
                       name != NULL ? name : picket_operation_name(PICKET_OP_EXIT));
    }
    return result;
}

EXPORTED bool picket_process_verify(picket_fault *first)
{
    struct verifier verifier = {0};
    bool sound = false;
    if (stop_world_to_inspect()) {
        sound = verify(&verifier);
        stop_world_end();
    }
    if (first != NULL) {
        *first = verifier.fault;
        first->operation = PICKET_OP_VERIFY;
    }
    return sound;
}

EXPORTED bool picket_process_report(void)
{
    const struct request request = {.operation = PICKET_OP_VERIFY, .caller = CALLER};
    struct verifier verifier = {0};
    struct findings findings;
    stats_print();
    if (!stop_world_to_inspect()) {
        return false;
    }
    findings_begin(&findings, &request);
    const bool sound = verify(&verifier);
    if (sound) {
        report_notice("the heap is sound");
    } else {
        add_finding(&verifier);
    }
    stop_world_end();
    findings_end(&findings);
    (void)reporting_send(&findings);
    return sound;
}
