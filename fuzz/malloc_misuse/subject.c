/* The linker sends the allocator's calls of some functions here: see fuzz/CMakeLists.txt. */
#include "subject.h"

#include "harness.h"

#include "debug/leaks/losses.h"
#include "debug/report/report.h"
#include "malloc/base/site.h"
#include "malloc/fast_path.h"
#include "malloc/init.h"
#include "malloc/inspect/leaks.h"
#include "malloc/inspect/verify.h"
#include "malloc/maintenance.h"
#include "platform/linux/suspend.h"

#include <picket/malloc.h>

#include <errno.h>
#include <limits.h>
#include <pthread.h>
#include <semaphore.h>
#include <setjmp.h>
#include <signal.h>
#include <stdlib.h>

#define STANDS_IN_FOR(name) __asm__("__wrap_" #name) __attribute__((used))
#define IS_THE_REAL(name)   __asm__("__real_" #name)

#define AREAS_MAX  4096
#define STACK_SIZE (2 * MIB)

static struct outcome outcome;

/* ---- Reports ---- */

bool catch_finding(const struct finding *finding) STANDS_IN_FOR(report_finding);
bool print_finding(const struct finding *finding) IS_THE_REAL(report_finding);
bool catch_leak(const struct leak *leak, bool is_first) STANDS_IN_FOR(report_leak);
struct list catch_lost_blocks(struct reach *reach) STANDS_IN_FOR(losses_by_root);
struct list sum_lost_blocks(struct reach *reach) IS_THE_REAL(losses_by_root);
void refuse_notice(const char *text) STANDS_IN_FOR(report_notice);
void refuse_noticef(stack_id stack, const char *format, ...) STANDS_IN_FOR(report_noticef);

/* The model's call sites follow no call instruction, so hardened mode does not look them up. */
static uintptr_t site_in(struct origin origin, picket_owner tag)
{
    struct frame frame;
    if (depot_read(origin.stack, &frame, 1) == 1) {
        return frame.address + 1;
    }
    return origin.return_address != 0 ? origin.return_address : tag;
}

bool catch_finding(const struct finding *finding)
{
    REQUIRE(outcome.report_count < REPORTS_MAX);
    outcome.reports[outcome.report_count++] =
        (struct report){.fault = finding->fault,
                        .allocated_at = site_in(finding->allocated, finding->fault.owner),
                        .freed_at = site_in(finding->freed, finding->fault.freed_by),
                        .claimed_size = finding->claimed_size};
    return harness_transcript == NULL || print_finding(finding);
}

bool catch_leak(const struct leak *leak, bool is_first)
{
    (void)is_first;
    outcome.leaks_reported.blocks += leak->own.blocks + leak->indirect.blocks;
    outcome.leaks_reported.bytes += leak->own.bytes + leak->indirect.bytes;
    return true;
}

/* Reports have only sums. */
struct list catch_lost_blocks(struct reach *reach)
{
    const struct reach_block *blocks = reach->blocks.items;
    for (size_t i = 0; i < reach->blocks.count; i++) {
        if (!blocks[i].reached) {
            REQUIRE(outcome.lost_count < BLOCKS_MAX);
            outcome.lost[outcome.lost_count++] = (const uint8_t *)(uintptr_t)blocks[i].start;
        }
    }
    return sum_lost_blocks(reach);
}

void refuse_notice(const char *text)
{
    fprintf(stderr, "picket: note: %s\n", text);
    harness_fail(__FILE__, __LINE__, "no input gives cause for a notice");
}

void refuse_noticef(stack_id stack, const char *format, ...)
{
    (void)stack;
    refuse_notice(format);
}

/* ---- The clock ---- */

uint64_t read_clock(void) STANDS_IN_FOR(system_milliseconds);

static uint64_t now = 1000;

uint64_t read_clock(void)
{
    return now;
}

void subject_wait(uint64_t milliseconds)
{
    now += milliseconds;
}

/* ---- Roots ---- */

bool visit_new_mappings(vma_visitor *visit, void *context) STANDS_IN_FOR(proc_maps_visit);
bool visit_all_mappings(vma_visitor *visit, void *context) IS_THE_REAL(proc_maps_visit);
enum suspend_result run_at_once(void (*work)(const struct suspended *suspended, void *context),
                                void *context) STANDS_IN_FOR(suspend_others_and_run);

static struct area old_areas[AREAS_MAX];
static size_t old_area_count;

struct mapping_visit {
    vma_visitor *visit;
    void *context;
};

/* Closed addresses count too, since a sanitizer's malloc grows into those. */
static void note_old_areas(void)
{
    char line[PATH_MAX + 128];
    FILE *maps = fopen("/proc/self/maps", "r");
    REQUIRE(maps != NULL);
    while (fgets(line, sizeof line, maps) != NULL) {
        char *dash = NULL;
        const uintptr_t start = strtoul(line, &dash, 16);
        REQUIRE(old_area_count < AREAS_MAX);
        old_areas[old_area_count++] = (struct area){start, strtoul(dash + 1, NULL, 16)};
    }
    fclose(maps);
}

/* The kernel may have merged a new mapping with old ones. */
static void visit_new_parts(const struct vma *mapping, void *context)
{
    const struct mapping_visit *visit = context;
    struct vma rest = *mapping;
    for (const struct area *old = old_areas; old != old_areas + old_area_count; old++) {
        if (old->start < rest.area.end && old->end > rest.area.start) {
            struct vma before = rest;
            before.area.end = old->start;
            rest.area.start = old->end;
            if (before.area.start < before.area.end) {
                visit->visit(&before, visit->context);
            }
        }
    }
    if (rest.area.start < rest.area.end && !rest.is_main_stack) {
        visit->visit(&rest, visit->context);
    }
}

bool visit_new_mappings(vma_visitor *visit, void *context)
{
    return visit_all_mappings(visit_new_parts, &(struct mapping_visit){visit, context});
}

/* The other thread is waiting already, and its registers are to be no roots. */
enum suspend_result run_at_once(void (*work)(const struct suspended *suspended, void *context),
                                void *context)
{
    work(&(struct suspended){0}, context);
    return SUSPEND_DONE;
}

/* ---- Calls ---- */

static sigjmp_buf after_abort;
static volatile bool is_in_call;

/* Any other abort is a finding. */
static void on_abort(int number)
{
    if (is_in_call && outcome.report_count != 0) {
        siglongjmp(after_abort, 1);
    }
    signal(number, SIG_DFL);
}

static void perform(const struct program_call *call)
{
    static const enum entry entries[] = {BY_MALLOC, BY_CALLOC,      BY_ALIGNED_ALLOC,
                                         BY_NEW,    BY_NEW_ARRAY,   BY_FREE,
                                         BY_DELETE, BY_DELETE_ARRAY};
    switch (call->kind) {
    case CALL_FREE:
    case CALL_DELETE:
    case CALL_DELETE_ARRAY:
        entry_release(call->pointer, call->size, call->alignment, call->caller,
                      entries[call->kind]);
        break;
    case CALL_REALLOC:
        outcome.block = entry_resize(call->pointer, call->size, call->caller);
        break;
    case CALL_USABLE_SIZE:
        outcome.answer = entry_measure(call->pointer, call->caller);
        break;
    case CALL_TRIM:
        (void)maintenance_trim(call->caller);
        break;
    case CALL_RELEASE_ALL:
        maintenance_release_all(&(struct request){.operation = PICKET_OP_DRAIN});
        break;
    case CALL_MAY_READ:
    case CALL_MAY_WRITE:
        outcome.answer =
            picket_process_check_access(call->pointer, call->size, call->kind == CALL_MAY_WRITE);
        break;
    case CALL_READ:
        outcome.answer = *(volatile uint8_t *)call->pointer;
        break;
    case CALL_WRITE:
        *(volatile uint8_t *)call->pointer = 0;
        break;
    case CALL_VERIFY:
        (void)verify_or_say_why_not(NULL, true);
        break;
    case CALL_FIND_LEAKS:
        outcome.answer = leaks_report(LEAKS_AT_ONCE, NULL) == LEAKS_REPORTED;
        break;
    case CALL_END_THREAD:
        pthread_exit(NULL);
    default:
        outcome.block =
            entry_allocate(call->size, call->alignment, call->caller, entries[call->kind]);
    }
}

static void perform_and_survive(const struct program_call *call)
{
    if (sigsetjmp(after_abort, 0) == 0) {
        perform(call);
        return;
    }
    sigset_t none;
    sigemptyset(&none);
    pthread_sigmask(SIG_SETMASK, &none, NULL);
    outcome.aborted = true;
}

/* The second thread. It starts with its first call, since a lone thread takes other paths. */
static struct {
    pthread_t thread;
    bool is_running;
    sem_t call_is_ready, call_is_done;
    const struct program_call *call;
    _Alignas(64) uint8_t stack[STACK_SIZE];
} second;

static void await(sem_t *semaphore)
{
    while (sem_wait(semaphore) != 0) {
        REQUIRE(errno == EINTR);
    }
}

static _Noreturn void *serve_calls(void *unused)
{
    (void)unused;
    for (;;) {
        await(&second.call_is_ready);
        perform_and_survive(second.call);
        sem_post(&second.call_is_done);
    }
}

static void start_second_thread(void)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    REQUIRE(pthread_attr_setstack(&attributes, second.stack, sizeof second.stack) == 0);
    REQUIRE(pthread_create(&second.thread, &attributes, serve_calls, NULL) == 0);
    pthread_attr_destroy(&attributes);
}

static void hand_to_second_thread(const struct program_call *call)
{
    if (!second.is_running) {
        start_second_thread();
    }
    second.is_running = call->kind != CALL_END_THREAD;
    second.call = call;
    sem_post(&second.call_is_ready);
    if (second.is_running) {
        await(&second.call_is_done);
    } else {
        pthread_join(second.thread, NULL);
    }
}

struct outcome *subject_call(const struct program_call *call)
{
    outcome.block = NULL;
    outcome.answer = outcome.report_count = outcome.lost_count = 0;
    outcome.leaks_reported = (struct amount){0};
    outcome.aborted = false;
    is_in_call = true;
    if (call->thread == 0) {
        perform_and_survive(call);
    } else {
        hand_to_second_thread(call);
    }
    is_in_call = false;
    return &outcome;
}

/* The allocator has started once already, with the process. */
void subject_start(const char *options, bool will_find_leaks)
{
    REQUIRE(setenv("PICKET_OPTIONS", options, 1) == 0);
    read_only_protect(false);
    init_is_done = false;
    init_ensure();
    thread_attach(true);
    thread_choose_path();

    signal(SIGSEGV, SIG_DFL); /* or the allocator would leave it to the fuzzer */
    sigaction(SIGABRT, &(struct sigaction){.sa_handler = on_abort}, NULL);
    sem_init(&second.call_is_ready, 0, 0);
    sem_init(&second.call_is_done, 0, 0);
    if (will_find_leaks) {
        /* A sanitizer maps memory for a thread's frames, at its first call. */
        (void)subject_call(&(struct program_call){.kind = CALL_MAY_READ, .thread = 1});
        note_old_areas();
    }
}
