/* Confirming and reporting bad accesses, and the two queries of <picket/malloc.h>. */
#include "malloc/inspect/access.h"

#include "malloc/base/site.h"
#include "malloc/inspect/reporting.h"
#include "malloc/large/redzone.h"
#include "malloc/thread/thread.h"

#include <picket/malloc.h>

#define RECENT_REPORTS 256

/* NULL for Picket's own calls of libc, and for a signal handler that interrupted those. */
static struct thread_data *enter(void)
{
    return thread_is_in_call() || registry_is_held_or_awaited() ? NULL : thread_enter(false);
}

static struct finding *judge_pooled(const struct pool *pool, const struct checked_access *access)
{
    picket_fault fault;
    if (!arena_lock(pool->arena)) {
        return NULL;
    }
    const bool allowed =
        host_judge_access(pool->heap, access->address, access->size, access->is_write, &fault);
    arena_unlock(pool->arena);
    return allowed ? NULL : findings_add(&fault);
}

/* The block is opened at once, since a report that stands will end the process before it is used.
 */
static struct finding *judge_large(const struct checked_access *access)
{
    struct large_block *block = large_table_lock_block(access->address);
    struct finding *finding =
        block != NULL ? large_access_judge(block, access->address, access->size, access->is_write)
                      : NULL;
    if (finding != NULL && access->function != NULL) {
        (void)large_access_let_through(block, access->address, access->size);
    }
    if (finding != NULL && access->is_at_least) {
        (void)large_access_let_through(block, block->mapping.start + block->mapping.length, 1);
    }
    large_unlock();
    return finding;
}

/* A loop may make one mistake millions of times. Its first report stood and ended the process, or
 * else the user wants it to go on. */
static bool is_repeat(const struct finding *finding)
{
    static uint64_t recent[RECENT_REPORTS];
    const picket_fault *fault = &finding->fault;
    const uint64_t mistake = (uint64_t)finding->noticed.stack << 32 | fault->kind;
    const uint64_t key = stack_mix(stack_mix(1, mistake), fault->owner);
    return ATOMIC_EXCHANGE(&recent[key % RECENT_REPORTS], key, RELAXED) == key;
}

static void end_check(struct thread_data *thread, struct findings *findings)
{
    thread_leave(thread);
    if (findings->count == 1 && is_repeat(&findings->kept[0])) {
        findings->count = 0;
    }
    reporting_end(findings);
}

bool access_refuse(const struct checked_access *access, const void *caller)
{
    const struct request request = {.operation = PICKET_OP_CHECK_ACCESS,
                                    .caller = caller,
                                    .pointer = (void *)access->address,
                                    .name = access->function};
    struct thread_data *thread = enter();
    struct findings findings;
    if (thread == NULL) {
        return true;
    }
    findings_begin(&findings, &request);
    const struct region *region = pagemap_find_covering(access->address);
    struct finding *finding =
        region != NULL ? judge_pooled(pool_of(region), access) : judge_large(access);
    if (finding != NULL) {
        finding->access = *access;
    }
    if (finding != NULL && access->is_write && access->function != NULL) {
        findings_expect_damage(&finding->fault);
    }
    end_check(thread, &findings);
    return finding == NULL;
}

void access_report_overlap(const struct checked_access *source, const void *destination,
                           const void *caller)
{
    const struct request request = {.operation = PICKET_OP_CHECK_ACCESS,
                                    .caller = caller,
                                    .pointer = (void *)destination,
                                    .name = source->function};
    struct thread_data *thread = enter();
    struct findings findings;
    if (thread != NULL) {
        findings_begin(&findings, &request);
        findings_add(&(picket_fault){.kind = PICKET_FAULT_OVERLAP, .size = PICKET_SIZE_UNKNOWN})
            ->access = *source;
        end_check(thread, &findings);
    }
}

EXPORTED bool picket_process_check_access(const void *address, size_t size, bool is_write)
{
    return size <= access_room(address) ||
           access_refuse(
               &(struct checked_access){.address = address, .size = size, .is_write = is_write},
               CALLER);
}

static bool find_pooled(const struct pool *pool, const void *address, picket_block *found)
{
    if (!arena_lock(pool->arena)) {
        return false;
    }
    const bool exists = picket_heap_find(pool->heap, address, found);
    arena_unlock(pool->arena);
    return exists;
}

static bool find_large(const void *address, picket_block *found)
{
    picket_fault fault;
    const struct large_block *block = large_table_lock_block(address);
    if (block != NULL) {
        *found = large_table_describe(block);
        found->state = block->is_freed || redzone_is_intact(block, &fault) ? found->state
                                                                           : PICKET_BLOCK_DAMAGED;
    }
    large_unlock();
    return block != NULL;
}

bool access_find(const void *address, picket_block *found)
{
    const struct region *region = pagemap_find_covering(address);
    return region != NULL ? find_pooled(pool_of(region), address, found)
                          : find_large(address, found);
}

EXPORTED bool picket_process_find(const void *address, picket_block *found)
{
    struct thread_data *thread = enter();
    if (thread == NULL) {
        return false;
    }
    const bool exists = access_find(address, found);
    thread_leave(thread);
    if (exists) {
        found->owner = site_without_thread(found->owner);
    }
    return exists;
}
