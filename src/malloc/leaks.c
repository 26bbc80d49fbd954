/* Describes the heap to debug/reach.h while the process stands still, and reports afterwards. */
#include "malloc/leaks.h"

#include "core/text.h"
#include "debug/losses.h"
#include "malloc/audit.h"
#include "malloc/ledger.h"
#include "malloc/nested.h"
#include "malloc/site.h"
#include "malloc/threads.h"
#include "platform/freeze.h"
#include "platform/own_stack.h"
#include "platform/process.h"

#define NO_MEMORY "there is no memory for the search"
#define NO_PROC   "/proc/self cannot be read"

struct search {
    uintptr_t stack_edge; /* of the thread that is exiting */
    struct list losses;
    const char *obstacle; /* why there is no result, or NULL */
};

/* A damaged block is no leak, but its owner may go on using what it points to. */
static bool add_pooled(const picket_block *block, void *reach)
{
    if (block->state != PICKET_BLOCK_FREE && block->state != PICKET_BLOCK_QUARANTINED) {
        reach_add_block(reach, (struct reach_block){.start = (uintptr_t)block->address,
                                                    .size = block->size,
                                                    .site = block->owner,
                                                    .reached = block->state != PICKET_BLOCK_LIVE});
    }
    return true;
}

/* False if a pool's blocks are no longer known. */
static bool describe_pools(struct reach *reach)
{
    for (size_t i = 0; i < ARENA_COUNT; i++) {
        for (const struct pool *pool = arenas[i].pools; pool != NULL; pool = pool->next) {
            if (pool->heap->broken == CONTROL_BROKEN) {
                return false;
            }
            reach_hide(reach, pool, pool->size);
            (void)picket_heap_walk(pool->heap, add_pooled, reach, NULL);
        }
    }
    return true;
}

static void describe_paged(struct reach *reach)
{
    for (const struct record *record = ledger_next(NULL); record != NULL;
         record = ledger_next(record)) {
        reach_hide(reach, record, sizeof *record);
        reach_hide(reach, record->range.start, record->range.length);
        if (!record->is_freed) {
            reach_add_block(reach, (struct reach_block){.start = (uintptr_t)record->payload,
                                                        .size = record->size,
                                                        .site = record->site});
        }
    }
}

/* Their vacant slots still hold the addresses of blocks that were handed out again. */
static void describe_caches(struct reach *reach)
{
    for (const struct cache *cache = threads_caches(); cache != NULL; cache = cache->next) {
        const struct queue *queue = &cache->quarantine;
        reach_hide(reach, cache, sizeof *cache);
        reach_hide(reach, queue->slots, queue->capacity * sizeof *queue->slots);
    }
}

static const char *find_losses(struct reach *reach, const struct frozen *frozen,
                               struct list *losses)
{
    if (nested_calls_happened()) {
        return "some calls, as from a signal handler, could not free their blocks";
    }
    if (!describe_pools(reach)) {
        return "the heap's index is damaged";
    }
    describe_paged(reach);
    describe_caches(reach);
    reach_hide(reach, (const void *)frozen->workspace.start,
               frozen->workspace.end - frozen->workspace.start);
    const enum reach_result result = reach_mark(reach, frozen->registers);
    if (result != REACH_DONE) {
        return result == REACH_NO_PROC ? NO_PROC : NO_MEMORY;
    }
    *losses = losses_by_site(reach);
    return losses->incomplete ? NO_MEMORY : NULL;
}

static void search_frozen(const struct frozen *frozen, void *context)
{
    struct search *search = context;
    struct reach reach =
        reach_begin(frozen->main_stack_edge != 0 ? frozen->main_stack_edge : search->stack_edge);
    search->obstacle = find_losses(&reach, frozen, &search->losses);
    reach_end(&reach);
}

/* Once main has returned, only libc and this library have frames below the entry point. Their gaps
 * still hold what main left there, and no register is the program's. 0 if main has not returned. */
static uintptr_t edge_after_main(const void *caller)
{
    struct frame frames[STACK_DEPTH_MAX];
    const size_t depth = stack_read(stack_capture(caller), frames, STACK_DEPTH_MAX);
    if (depth < 3) {
        return 0;
    }
    const struct frame entry = frames[depth - 1];
    const struct module *libc = frames[depth - 2].module;
    for (size_t i = 0; i < depth - 1; i++) {
        const struct module *module = frames[i].module;
        if (module == entry.module || (module != frames[0].module && module != libc)) {
            return 0;
        }
    }
    return own_stack_origin(entry.address);
}

static void search_paused(struct search *search)
{
    static const char *const obstacles[] = {
        [FREEZE_NO_PROC] = NO_PROC,
        [FREEZE_NO_MEMORY] = NO_MEMORY,
        [FREEZE_REFUSED] = "the other threads cannot be stopped: ptrace is forbidden, or in use"};
    const enum freeze_result result = freeze_and_run(search_frozen, search);
    if (result != FREEZE_DONE) {
        search->obstacle = obstacles[result];
    }
}

static void report(const struct search *search)
{
    if (search->obstacle != NULL) {
        char buffer[160];
        struct text line = {buffer, sizeof buffer, 0};
        pk_text_add(&line, "leaks were not looked for, because ");
        pk_text_add(&line, search->obstacle);
        report_notice(buffer);
        return;
    }
    const struct loss *losses = search->losses.items;
    if (search->losses.count != 0) {
        process_flush_output();
    }
    for (size_t i = 0; i < search->losses.count; i++) {
        (void)report_leak(losses[i].bytes, losses[i].blocks, site_origin(losses[i].site));
    }
}

static APART void search_and_report(void)
{
    struct search search = {.obstacle = "a thread is inside the allocator"};
    if (threads_pause(AUDIT_PATIENCE_MILLISECONDS)) {
        const uintptr_t edge = edge_after_main(CALLER);
        search.stack_edge = edge != 0 ? edge : (uintptr_t)__builtin_dwarf_cfa();
        search_paused(&search);
        threads_resume();
    }
    report(&search);
    list_release(&search.losses);
}

/* Puts the registers that callers rely on in this frame, which is the last that is searched. */
void leaks_report(void)
{
    __builtin_unwind_init();
    own_stack_wipe();
    search_and_report();
    __asm__ volatile(""); /* or the call would become a jump, after the frame is gone */
}
