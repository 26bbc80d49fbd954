#include "driver.h"

#include "address_space.h"
#include "harness.h"
#include "model.h"

#include "malloc/base/read_only.h"
#include "malloc/init.h"
#include "malloc/thread/fork.h"
#include "platform/linux/lock.h"

#include <stdlib.h>

#define MICROSECONDS_PER_SLOT 10000

/* Stands for one of libc's locks, such as that of its list of streams. */
static bool libc_is_locked;

static bool is_racing;

/* Once a mistake that may have damaged the heap is reported, nothing more can be asked of it. */
static bool is_over;

/* ---- Tasks. Each is given its step. ---- */

static void lock_libc(void)
{
    while (libc_is_locked) {
        (void)scheduler_wait(&libc_is_locked, FOREVER);
    }
    libc_is_locked = true;
}

static void unlock_libc(void)
{
    libc_is_locked = false;
    scheduler_wake_one(&libc_is_locked);
}

/* To the allocator, a child is the same memory without the other threads. So no process is made. */
static void run_fork(bool into_child)
{
    fork_prepare();
    lock_libc();
    switch_point(true);
    if (into_child) {
        scheduler_drop_others();
        model_forget_calls_in_progress();
    }
    unlock_libc();
    fork_finish(into_child);
}

static void run_step(const void *argument)
{
    const struct step *step = argument;
    REQUIRE(lock_held_at(RANK_SPARE_ARENA) == NULL); /* or a handler could not allocate */
    switch (step->action) {
    case DO_MALLOC_UNDER_LIBC_LOCK:
        lock_libc();
        model_run_on_slots(step, DO_MALLOC);
        unlock_libc();
        break;
    case DO_FORK:
    case DO_FORK_INTO_CHILD:
        run_fork(step->action == DO_FORK_INTO_CHILD);
        break;
    case DO_EXIT:
        model_run_on_slots(step, DO_FREE);
        break;
    case DO_RACE_FREE:
    case DO_RACE_REALLOC:
        model_run_racer(step);
        break;
    case DO_AUDIT:
        model_audit();
        break;
    default:
        step->action < DO_VERIFY ? model_run_on_slots(step, step->action) : model_run_on_heap(step);
    }
}

static void run_nothing(const void *unused)
{
    (void)unused;
}

static void run_rival(const void *unused)
{
    (void)unused;
    model_run_rival();
}

static void run_last_audit(const void *unused)
{
    (void)unused;
    model_audit_and_empty();
}

/* ---- The driver ---- */

void driver_begin(const char *options)
{
    char all[512];
    snprintf(all, sizeof all, "key=1:on_fault=continue:handle_segv=0:%s", options);
    if (harness_transcript != NULL) {
        fprintf(harness_transcript, "PICKET_OPTIONS=%s\n", all);
    }
    address_space_begin();
    REQUIRE(setenv("PICKET_OPTIONS", all, 1) == 0);
    read_only_protect(false);
    init_is_done = false; /* a constructor has run it once, but nothing has been allocated */
    init_once();
}

static void end_race(void)
{
    if (is_racing) {
        scheduler_finish_all();
        is_racing = false;
        is_over = !model_end_race();
    }
}

/* Afterwards no call is in progress, and no system call fails. */
static void settle(void)
{
    scheduler_finish_all();
    address_space_plan_failures(0, 0);
}

/* The rival is ready to free the block, and does so when a step resumes it or the race ends. */
static void begin_race(const struct step *step)
{
    const unsigned rival = (step->thread + 1) % THREADS;
    settle();
    is_racing = model_begin_race(step);
    if (is_racing) {
        scheduler_assign(step->thread, (struct task){run_nothing, NULL}); /* so that it exists */
        scheduler_assign(rival, (struct task){run_rival, NULL});
        scheduler_assign(step->thread, (struct task){run_step, step});
    }
}

static void begin(const struct step *step)
{
    const struct task task = {run_step, step};
    switch (step->action) {
    case DO_PASS_TIME:
        scheduler_pass_time((uint64_t)step->slot * MICROSECONDS_PER_SLOT);
        break;
    case DO_FAIL_SYSTEM_CALLS:
        address_space_plan_failures(step->slot % 16, step->count);
        break;
    case DO_RACE_FREE:
    case DO_RACE_REALLOC:
        begin_race(step);
        break;
    case DO_AUDIT:
        settle();
        scheduler_assign(step->thread, task);
        scheduler_finish(step->thread);
        break;
    case DO_EXIT:
        scheduler_assign_after_exit(step->thread, task);
        break;
    default:
        step->is_signal ? scheduler_signal(step->thread, task)
                        : scheduler_assign(step->thread, task);
    }
}

bool driver_run_step(const struct step *step)
{
    if (step->action != DO_RESUME) {
        end_race();
    }
    if (is_over) {
        return false;
    }
    if (harness_transcript != NULL) {
        input_print_step(step);
    }
    if (step->action != DO_RESUME) {
        begin(step);
    }
    return scheduler_run(step->thread, step->slice);
}

void driver_end(void)
{
    end_race();
    if (is_over) {
        return;
    }
    settle();
    for (unsigned thread = 1; thread < THREADS; thread++) {
        if (scheduler_has_started(thread)) {
            scheduler_assign_after_exit(thread, (struct task){run_nothing, NULL});
            scheduler_finish(thread);
        }
    }
    scheduler_assign(0, (struct task){run_last_audit, NULL});
    scheduler_finish(0);
}
