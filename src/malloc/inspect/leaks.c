/* Describes the heap to debug/leaks/reach.h while the process stands still, and reports afterwards.
 */
#include "malloc/inspect/leaks.h"

#include "debug/leaks/losses.h"
#include "debug/report/format.h"
#include "debug/report/report.h"
#include "malloc/base/site.h"
#include "malloc/inspect/census.h"
#include "malloc/inspect/leak_hints.h"
#include "malloc/thread/reentrant.h"
#include "malloc/thread/stop_world.h"
#include "platform/linux/loader.h"
#include "platform/linux/machine.h"
#include "platform/linux/own_stack.h"
#include "platform/linux/process.h"
#include "platform/linux/suspend.h"

#define NO_PROC "/proc/self cannot be read"

#define SIGNAL_FRAME_MAX (64 * KIB)

struct leak_search {
    uintptr_t stack_edge; /* of the thread that is exiting */
    stack_id stack;       /* of that thread, if main may have returned */
    bool at_exit;
    const struct reach *earlier; /* blocks to leave out, or NULL */
    bool has_reported;
    struct reach reach;
    struct list losses;
    const char *obstacle; /* why there is no result, or NULL */
};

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

static void add_roots(struct reach *reach, struct area registers)
{
    reach_add_root(reach, registers);
    reach_add_root(reach, (struct area){(uintptr_t)reentrant_deferred,
                                        (uintptr_t)(reentrant_deferred + DEFERRED_MAX)});
    leak_hints_add_roots(reach);
}

static const char *find_losses(struct leak_search *search, struct area registers)
{
    if (reentrant_lost_track()) {
        return "calls from a signal handler, or during a fork, have left blocks unaccounted for";
    }
    const char *obstacle = census_take(&search->reach);
    if (obstacle != NULL) {
        return obstacle;
    }
    hide_own_variables(&search->reach);
    add_roots(&search->reach, registers);
    const enum reach_result result = reach_mark(&search->reach);
    if (result != REACH_DONE) {
        return result == REACH_NO_PROC ? NO_PROC : OBSTACLE_MEMORY;
    }
    if (search->earlier != NULL) {
        reach_mark_common(&search->reach, search->earlier);
    }
    search->losses = losses_by_root(&search->reach);
    return search->losses.incomplete ? OBSTACLE_MEMORY : NULL;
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
        [SUSPEND_NO_MEMORY] = OBSTACLE_MEMORY,
        [SUSPEND_REFUSED] = "the other threads cannot be stopped: ptrace is forbidden, or in use"};
    const enum suspend_result result = suspend_others_and_run(search_suspended, search);
    if (result != SUSPEND_DONE) {
        search->obstacle = obstacles[result];
    }
}

static void report(struct leak_search *search)
{
    if (search->obstacle != NULL) {
        report_noticef(0, NOTICE_NO_SEARCH "%s", search->obstacle);
        return;
    }
    if (search->losses.count == 0) {
        return;
    }
    if (search->at_exit) {
        process_flush_output();
    }
    leak_hints_send_rules();
    const struct sum *losses = search->losses.items;
    for (size_t i = 0; i < search->losses.count; i++) {
        const struct leak leak = {losses[i].own, losses[i].indirect, site_origin(losses[i].site)};
        search->has_reported |= report_leak(&leak, i == 0);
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

/* Most tests free all that they allocate, and reading the roots is most of a search's cost. */
static bool nothing_is_new_since(const struct reach *earlier)
{
    struct reach now = reach_begin(0);
    const bool is_so = census_stop_and_take(&now) == NULL && reach_has_no_new_block(&now, earlier);
    reach_end(&now);
    return is_so;
}

/* With a `stack_edge` of 0, the caller's frame is the last that is searched. */
static APART enum leaks_result search_and_report(uintptr_t stack_edge, bool at_exit,
                                                 const struct reach *earlier)
{
    struct leak_search search = {.obstacle = OBSTACLE_BUSY, .at_exit = at_exit, .earlier = earlier};
    if (leak_hints_forbid_search() || (earlier != NULL && nothing_is_new_since(earlier))) {
        return LEAKS_NONE;
    }
    if (!stop_world_to_inspect()) {
        report(&search);
        return LEAKS_UNKNOWN;
    }
    search.stack_edge = stack_edge != 0 ? stack_edge : (uintptr_t)__builtin_dwarf_cfa();
    search.stack = stack_edge != 0 ? 0 : stack_capture_sparing(CALLER);
    own_stack_run_on_spare(search_and_resume, &search);
    if (search.obstacle != NULL) {
        return LEAKS_UNKNOWN;
    }
    return search.has_reported ? LEAKS_REPORTED : LEAKS_NONE;
}

/* Puts the registers that callers rely on in this frame. Wiping the stack may allocate, which
 * _exit does not allow: it is also for signal handlers. */
enum leaks_result leaks_report(enum leaks_occasion occasion, const struct reach *earlier)
{
    __builtin_unwind_init();
    if (occasion != LEAKS_AT_ONCE) {
        own_stack_wipe();
    }
    const enum leaks_result result = search_and_report(0, occasion == LEAKS_AT_EXIT, earlier);
    __asm__ volatile(""); /* or the call would become a jump, after the frame is gone */
    return result;
}

/* The saved registers are roots too, and may be on the interrupted stack. */
void leaks_report_from_handler(const void *context)
{
    const uintptr_t edge = registers_in(context).sp - RED_ZONE;
    const bool is_above = edge - (uintptr_t)context < SIGNAL_FRAME_MAX;
    (void)search_and_report(is_above ? (uintptr_t)context : edge, false, NULL);
}
