/* Describes the heap to debug/leaks/reach.h while the process stands still, and reports afterwards.
 */
#include "malloc/inspect/leaks.h"

#include "debug/leaks/losses.h"
#include "malloc/base/site.h"
#include "malloc/large/table.h"
#include "malloc/thread/reentrant.h"
#include "malloc/thread/stop_world.h"
#include "platform/linux/loader.h"
#include "platform/linux/own_stack.h"
#include "platform/linux/process.h"
#include "platform/linux/suspend.h"

#define NO_MEMORY "there is no memory for the search"
#define NO_PROC   "/proc/self cannot be read"

struct leak_search {
    uintptr_t stack_edge; /* of the thread that is exiting */
    stack_id stack;       /* of that thread, if main may have returned */
    bool at_exit;
    struct reach reach;
    struct list losses;
    const char *obstacle; /* why there is no result, or NULL */
};

/* A damaged block is no leak, but its owner may go on using what it points to. */
static bool add_pooled(const picket_block *block, void *reach)
{
    if (block->state != PICKET_BLOCK_FREE && block->state != PICKET_BLOCK_QUARANTINED) {
        reach_add_block(reach, (struct reach_block){.start = (uintptr_t)block->address,
                                                    .size = block->size,
                                                    .site = site_without_thread(block->owner),
                                                    .reached = block->state != PICKET_BLOCK_LIVE});
    }
    return true;
}

/* A broken pool's blocks are no longer known. */
static void describe_pool(struct pool *pool, void *context)
{
    struct leak_search *search = context;
    if (host_is_broken(pool->heap)) {
        search->obstacle = "the heap's index is damaged";
    } else {
        (void)picket_heap_walk(pool->heap, add_pooled, &search->reach, NULL);
    }
}

static void describe_large_blocks(struct reach *reach)
{
    for (const struct large_block *block = large_table_next(NULL); block != NULL;
         block = large_table_next(block)) {
        reach_hide(reach, block->mapping.start, block->mapping.length);
        if (!block->is_freed) {
            reach_add_block(reach, (struct reach_block){.start = (uintptr_t)block->payload,
                                                        .size = block->size,
                                                        .site = site_without_thread(block->site)});
        }
    }
}

static void hide_if_writable(struct segment segment, void *reach)
{
    if (segment.is_writable) {
        reach_hide(reach, (const void *)segment.start, segment.size);
    }
}

/* With own_memory.h and the large blocks, this is all of Picket's memory. */
static void hide_own_variables(struct reach *reach)
{
    struct image own;
    if (loader_find_own(&own) && own.name[0] != '\0') {
        loader_visit_segments(&own, hide_if_writable, reach);
    }
}

static const char *find_losses(struct leak_search *search, struct area registers)
{
    if (reentrant_lost_track()) {
        return "calls from a signal handler, or during a fork, have left blocks unaccounted for";
    }
    search->obstacle = NULL;
    (void)arena_visit_pools(describe_pool, search);
    if (search->obstacle != NULL) {
        return search->obstacle;
    }
    describe_large_blocks(&search->reach);
    hide_own_variables(&search->reach);
    const struct area roots[] = {
        registers, {(uintptr_t)reentrant_deferred, (uintptr_t)(reentrant_deferred + DEFERRED_MAX)}};
    const enum reach_result result = reach_mark(&search->reach, roots, COUNT_OF(roots));
    if (result != REACH_DONE) {
        return result == REACH_NO_PROC ? NO_PROC : NO_MEMORY;
    }
    search->losses = losses_by_site(&search->reach);
    return search->losses.incomplete ? NO_MEMORY : NULL;
}

static void search_suspended(const struct suspended *suspended, void *context)
{
    struct leak_search *search = context;
    search->reach = reach_begin(suspended->main_stack_edge != 0 ? suspended->main_stack_edge
                                                                : search->stack_edge);
    search->obstacle = find_losses(search, suspended->registers);
    reach_end(&search->reach);
}

/* Once main has returned, only libc and this library have frames below the entry point. Their gaps
 * still hold what main left there, and no register is the program's. 0 if main has not returned. */
static uintptr_t edge_after_main(stack_id stack)
{
    struct frame frames[STACK_DEPTH_MAX];
    const size_t depth = depot_read(stack, frames, STACK_DEPTH_MAX);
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

static void suspend_and_search(struct leak_search *search)
{
    static const char *const obstacles[] = {
        [SUSPEND_NO_PROC] = NO_PROC,
        [SUSPEND_NO_MEMORY] = NO_MEMORY,
        [SUSPEND_REFUSED] = "the other threads cannot be stopped: ptrace is forbidden, or in use"};
    const enum suspend_result result = suspend_others_and_run(search_suspended, search);
    if (result != SUSPEND_DONE) {
        search->obstacle = obstacles[result];
    }
}

static void report(const struct leak_search *search)
{
    if (search->obstacle != NULL) {
        report_noticef(0, "leaks were not looked for, because %s", search->obstacle);
        return;
    }
    const struct loss *losses = search->losses.items;
    if (search->losses.count != 0 && search->at_exit) {
        process_flush_output();
    }
    for (size_t i = 0; i < search->losses.count; i++) {
        (void)report_leak(losses[i].bytes, losses[i].blocks, site_origin(losses[i].site), i == 0);
    }
}

/* The world is stopped. */
static void search_and_resume(void *context)
{
    struct leak_search *search = context;
    const uintptr_t edge = edge_after_main(search->stack);
    search->stack_edge = edge != 0 ? edge : search->stack_edge;
    suspend_and_search(search);
    stop_world_end();
    report(search);
    list_release(&search->losses);
}

/* With a `stack_edge` of 0, the caller's frame is the last that is searched. */
static APART void search_and_report(uintptr_t stack_edge, bool at_exit)
{
    struct leak_search search = {.obstacle = "a thread is inside the allocator",
                                 .at_exit = at_exit};
    if (!stop_world_to_inspect()) {
        report(&search);
        return;
    }
    search.stack_edge = stack_edge != 0 ? stack_edge : (uintptr_t)__builtin_dwarf_cfa();
    search.stack = stack_edge != 0 ? 0 : stack_capture_sparing(CALLER);
    own_stack_run_on_spare(search_and_resume, &search);
}

/* Puts the registers that callers rely on in this frame. Wiping the stack may allocate, which only
 * exit allows: _exit is also for signal handlers. */
void leaks_report(bool at_exit)
{
    __builtin_unwind_init();
    if (at_exit) {
        own_stack_wipe();
    }
    search_and_report(0, at_exit);
    __asm__ volatile(""); /* or the call would become a jump, after the frame is gone */
}

void leaks_report_from_handler(uintptr_t stack_edge)
{
    search_and_report(stack_edge, false);
}
