/* Real threads, of which one runs at a time. The process's first thread is the driver: it gives the
 * others tasks, and says how far each may go. Time is simulated, so nothing depends on the load. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define THREADS 4

struct task {
    void (*run)(const void *argument);
    const void *argument;
};

/* How far a thread may go. It also stops when its task ends, or has to wait. */
struct slice {
    unsigned points;  /* switch points, or 0 for any number */
    bool writes_only; /* reads are not counted */
    unsigned
        timeouts; /* this many waits run out at once, as if the other threads had no processor */
};

/* ---- For the driver ---- */

/* Finishes the thread's last task, or starts the thread. The new task has not begun yet. */
void scheduler_assign(unsigned thread, struct task task);

/* The same, but the thread exits first, and runs the task after the allocator's destructor. */
void scheduler_assign_after_exit(unsigned thread, struct task task);

/* The thread runs `handler` where it stands, or once it unblocks signals. */
void scheduler_signal(unsigned thread, struct task handler);

/* For a thread that is waiting, the time runs out; if there is no limit, it wakes for no reason.
 * True if it used up its points. */
bool scheduler_run(unsigned thread, struct slice slice);

/* Runs other threads, and lets time pass, only while this one waits. A hang is a finding. */
void scheduler_finish(unsigned thread);
void scheduler_finish_all(void);

bool scheduler_has_started(unsigned thread);
void scheduler_pass_time(uint64_t microseconds);

/* ---- For the other threads ---- */

/* The caller's number, or THREADS if it is the driver or no thread of ours. */
unsigned scheduler_self(void);

enum wake {
    WOKEN,
    TIMED_OUT,
    INTERRUPTED /* by a signal, whose handler has run */
};

#define FOREVER UINT64_MAX

enum wake scheduler_wait(const void *word, uint64_t microseconds);
void scheduler_wake_one(const void *word);

/* Each sleep of a task lasts twice as long as the last, so that a long wait takes few turns. */
void scheduler_sleep(void);

/* Returns what it was before. */
bool scheduler_block_signals(bool block);
bool scheduler_is_in_handler(void);

/* As in the child of a fork, the other threads never run again. */
void scheduler_drop_others(void);

/* ---- For all ---- */

#define START_TIME_US 1000000000
uint64_t scheduler_now(void);

/* The switch points that a thread has passed, which stand for its processor time. */
uint64_t scheduler_progress(unsigned thread);
