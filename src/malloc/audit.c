#include "malloc/audit.h"

#include "core/diagnose.h"
#include "core/operations.h"
#include "malloc/lifecycle.h"
#include "malloc/margins.h"
#include "malloc/mend.h"
#include "malloc/nested.h"
#include "malloc/options.h"
#include "malloc/paged.h"
#include "malloc/threads.h"
#include "malloc/usage.h"
#include "malloc/verdict.h"

/* A thread that is stuck in the allocator must not keep the process from ending. */
#define EXIT_PATIENCE_MILLISECONDS 1000

struct audit {
    picket_fault fault;
    const struct pool *pool;     /* where it is, if in a pool */
    const struct record *record; /* or in a paged block */
    bool skip_broken;            /* pools, whose damage has been reported before */

    /* What the heap shows, less what the caches say. */
    uint64_t live_blocks, live_bytes;
    uintptr_t waiting_sum;
};

static bool verify_pool(struct audit *audit, const struct pool *pool)
{
    picket_verify_cursor cursor = {0};
    if (audit->skip_broken && pool->heap->broken == CONTROL_BROKEN) {
        return true;
    }
    if (picket_heap_verify_step(pool->heap, &cursor, SIZE_MAX, &audit->fault) !=
        PICKET_VERIFY_SOUND) {
        audit->pool = pool;
        return false;
    }
    audit->live_blocks += cursor.live_blocks;
    audit->live_bytes += cursor.live_bytes;
    audit->waiting_sum += cursor.waiting_sum;
    return true;
}

/* The lock matters for the spare, which needs no latch. */
static bool verify_arena(struct audit *audit, struct arena *arena)
{
    if (!lock_acquire_or_give_up(&arena->lock)) {
        return true;
    }
    const struct pool *pool = arena->pools;
    while (pool != NULL && verify_pool(audit, pool)) {
        pool = pool->next;
    }
    lock_release(&arena->lock);
    return pool == NULL;
}

static bool verify_paged(struct audit *audit)
{
    for (const struct record *record = ledger_next(NULL); record != NULL;
         record = ledger_next(record)) {
        if (record->is_freed) {
            continue;
        }
        if (!margins_are_intact(record, &audit->fault)) {
            audit->record = record;
            return false;
        }
        audit->live_blocks++;
        audit->live_bytes += record->size;
    }
    return true;
}

static void cross_off(struct quarantine_slot slot, void *audit)
{
    ((struct audit *)audit)->waiting_sum -= (uintptr_t)slot.block;
}

/* Retired blocks and nested calls are in no thread's counts. */
static bool verify_totals(struct audit *audit)
{
    if (atomic_load(&findings_total) != 0 || nested_calls_happened()) {
        return true;
    }
    for (const struct cache *cache = threads_caches(); cache != NULL; cache = cache->next) {
        audit->live_blocks -= cache->counts.allocations - cache->counts.frees;
        audit->live_bytes -= cache->counts.bytes_allocated - cache->counts.bytes_freed;
    }
    threads_visit_held(cross_off, audit);
    if (audit->waiting_sum != 0) {
        return pk_blame_part(&audit->fault, PICKET_PART_QUARANTINE, threads_caches());
    }
    return (audit->live_blocks == 0 && audit->live_bytes == 0) ||
           pk_blame_part(&audit->fault, PICKET_PART_COUNTERS, threads_caches());
}

/* Needs the threads paused. */
static bool verify(struct audit *audit)
{
    pk_fault_begin(&audit->fault, PICKET_OP_VERIFY, NULL);
    for (size_t i = 0; i < ARENA_COUNT; i++) {
        if (!verify_arena(audit, &arenas[i])) {
            return false;
        }
    }
    return verify_paged(audit) && verify_totals(audit);
}

static void add_finding(const struct audit *audit)
{
    if (audit->pool != NULL) {
        findings_add_from(audit->pool->region, process_key, &audit->fault);
    } else if (audit->record != NULL) {
        margins_blame(audit->record, (const uint8_t *)audit->fault.block + audit->fault.offset);
    } else {
        (void)findings_add(&audit->fault);
    }
}

/* Has the damaged block's own checks meet the fault, so that it is reported once and set aside.
 * False if that cannot be done, and looking on would only find the same again. */
static bool set_aside(const struct audit *audit)
{
    if (audit->record != NULL) {
        return !margins_check(audit->record, SIZE_MAX);
    }
    if (audit->pool != NULL && arena_set_aside(audit->pool, &audit->fault)) {
        return true;
    }
    add_finding(audit);
    return false;
}

void audit_and_report(picket_operation operation, const void *caller)
{
    const struct request request = {.operation = operation, .caller = caller};
    bool look_again = true;
    while (look_again && threads_pause(EXIT_PATIENCE_MILLISECONDS)) {
        struct audit audit = {.skip_broken = true};
        struct findings findings;
        findings_begin(&findings, &request);
        look_again = !verify(&audit) && set_aside(&audit);
        threads_resume();
        verdict_end(&findings);
    }
}

EXPORTED bool picket_process_verify(picket_fault *first)
{
    struct audit audit = {.fault = {.operation = PICKET_OP_VERIFY}};
    bool sound = false;
    lifecycle_ensure_started();
    if (threads_pause(AUDIT_PATIENCE_MILLISECONDS)) {
        sound = verify(&audit);
        threads_resume();
    }
    if (first != NULL) {
        *first = audit.fault;
        first->operation = PICKET_OP_VERIFY;
    }
    return sound;
}

EXPORTED bool picket_process_report(void)
{
    const struct request request = {.operation = PICKET_OP_VERIFY, .caller = CALLER};
    struct audit audit = {0};
    struct findings findings;
    usage_print();
    if (!threads_pause(AUDIT_PATIENCE_MILLISECONDS)) {
        return false;
    }
    findings_begin(&findings, &request);
    const bool sound = verify(&audit);
    if (sound) {
        report_notice("the heap is sound");
    } else {
        add_finding(&audit);
    }
    threads_resume();
    current_findings = findings.outer;
    verdict_report(&findings);
    return sound;
}
