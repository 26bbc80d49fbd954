#include "scheduler.h"

#include "core/atomics.h"
#include "harness.h"
#include "wrap.h"

#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>

#define STACK_SIZE   ((size_t)512 << 10)
#define HANDLERS_MAX 2 /* one inside the other */
#define SLEEP_MIN_US 100
#define SLEEP_MAX_US 200000

/* After this many timeouts in a row, each is late, so that a wait of seconds takes few turns. */
#define PUNCTUAL_TIMEOUTS 100
#define LATENESS_US       20000

/* More than these, and a thread is taken to spin, or to wait, for ever. */
#define POINTS_PER_RUN_MAX      100000000
#define TIMEOUTS_PER_FINISH_MAX 30000

enum state {
    ABSENT,
    IDLE,
    READY,
    WAITING,
    EXITED /* and not yet joined */
};

struct thread {
    enum state state;
    pthread_t handle;
    sem_t turn;
    struct task task, pending_handler;
    bool is_exiting, has_run_last_task;
    bool blocks_signals;
    unsigned handlers; /* that are running */
    const void *awaited;
    uint64_t deadline, last_sleep;
    uint64_t progress;
    uintptr_t recent_places; /* a hash of its last few switch points */
};

/* A thread that a fork drops keeps its entry, since it stays asleep on `turn`. */
static struct thread *threads[THREADS];
static _Thread_local struct thread *self;

static sem_t drivers_turn;
static pthread_key_t exit_key;
static struct slice slice;
static uint64_t run_began_at; /* in the running thread's progress */
static bool is_alone;         /* the first thread, or the one in a new child */
static uint64_t now = START_TIME_US;

/* What libc says of the process. The driver does not count, as it never calls the allocator. */
extern char is_single_threaded WRAPPER_OF(__libc_single_threaded);
char is_single_threaded;

/* ---- The threads' side ---- */

static void await(sem_t *turn)
{
    while (sem_wait(turn) != 0) {
    }
}

static void yield_to_driver(enum state state)
{
    self->state = state;
    sem_post(&drivers_turn);
    await(&self->turn);
}

static bool handle_signal(void)
{
    const struct task handler = self->pending_handler;
    if (handler.run == NULL || self->blocks_signals) {
        return false;
    }
    self->pending_handler.run = NULL;
    self->handlers++;
    handler.run(handler.argument);
    self->handlers--;
    return true;
}

void switch_point(bool is_write)
{
    if (self == NULL) {
        return;
    }
    const uintptr_t place = (uintptr_t)__builtin_return_address(0) - (uintptr_t)switch_point;
    self->recent_places = self->recent_places << 16 ^ (uint16_t)place;
    self->progress++;
    REQUIRE(self->progress - run_began_at < POINTS_PER_RUN_MAX);
    if (slice.points != 0 && (is_write || !slice.writes_only) && --slice.points == 0) {
        yield_to_driver(READY);
    }
    (void)handle_signal();
}

enum wake scheduler_wait(const void *word, uint64_t microseconds)
{
    if (microseconds != FOREVER && slice.timeouts != 0) {
        slice.timeouts--;
        now += microseconds;
        return TIMED_OUT;
    }
    self->awaited = word;
    self->deadline = microseconds != FOREVER ? now + microseconds : FOREVER;
    yield_to_driver(WAITING);
    if (self->awaited == NULL) {
        return WOKEN;
    }
    self->awaited = NULL;
    if (handle_signal()) {
        return INTERRUPTED;
    }
    if (self->deadline == FOREVER) {
        return WOKEN;
    }
    now = now > self->deadline ? now : self->deadline;
    return TIMED_OUT;
}

static bool is_in(const struct thread *thread, enum state state)
{
    return (thread != NULL ? thread->state : ABSENT) == state;
}

void scheduler_wake_one(const void *word)
{
    for (unsigned i = 0; i < THREADS; i++) {
        if (is_in(threads[i], WAITING) && threads[i]->awaited == word) {
            threads[i]->awaited = NULL;
            threads[i]->state = READY;
            return;
        }
    }
}

void scheduler_sleep(void)
{
    const uint64_t doubled = self->last_sleep != 0 ? 2 * self->last_sleep : SLEEP_MIN_US;
    self->last_sleep = doubled < SLEEP_MAX_US ? doubled : SLEEP_MAX_US;
    (void)scheduler_wait(self, self->last_sleep);
}

bool scheduler_block_signals(bool block)
{
    const bool before = self->blocks_signals;
    self->blocks_signals = block;
    (void)handle_signal();
    return before;
}

bool scheduler_is_in_handler(void)
{
    return self->handlers != 0;
}

unsigned scheduler_self(void)
{
    unsigned number = 0;
    while (number < THREADS && (self == NULL || threads[number] != self)) {
        number++;
    }
    return number;
}

static bool has_task(const struct thread *thread)
{
    return is_in(thread, READY) || is_in(thread, WAITING);
}

void scheduler_drop_others(void)
{
    for (unsigned i = 0; i < THREADS; i++) {
        threads[i] = threads[i] == self ? self : NULL;
    }
    is_alone = true;
}

static void run_task(void)
{
    self->last_sleep = 0;
    self->task.run(self->task.argument);
    while (handle_signal()) {
    }
}

/* libc calls this in each round of destructors, after the allocator's. That runs once more in the
 * next round if the task has made the thread an owner. */
static void on_exit_round(void *thread)
{
    if (!self->has_run_last_task) {
        self->has_run_last_task = true;
        run_task();
        pthread_setspecific(exit_key, thread);
        return;
    }
    self->state = EXITED;
    sem_post(&drivers_turn);
}

static void *run_tasks(void *thread)
{
    self = thread;
    pthread_setspecific(exit_key, thread);
    for (await(&self->turn); !self->is_exiting; yield_to_driver(IDLE)) {
        run_task();
    }
    return NULL;
}

/* ---- The driver's side ---- */

/* A thread that is alone must start the next itself, so it is then between two calls. */
static void start(unsigned number)
{
    static bool has_begun;
    pthread_attr_t attributes;
    if (!has_begun) {
        REQUIRE(sem_init(&drivers_turn, 0, 0) == 0);
        REQUIRE(pthread_key_create(&exit_key, on_exit_round) == 0); /* after the allocator's key */
    } else if (is_alone) {
        scheduler_finish_all();
    }
    is_alone = !has_begun;
    is_single_threaded = (char)is_alone;
    has_begun = true;

    struct thread *thread = threads[number] = calloc(1, sizeof *thread);
    REQUIRE(thread != NULL && sem_init(&thread->turn, 0, 0) == 0);
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    REQUIRE(pthread_create(&thread->handle, &attributes, run_tasks, thread) == 0);
    pthread_attr_destroy(&attributes);
}

void scheduler_assign(unsigned thread, struct task task)
{
    scheduler_finish(thread);
    if (threads[thread] == NULL) {
        start(thread);
    }
    threads[thread]->task = task;
    threads[thread]->state = READY;
}

void scheduler_assign_after_exit(unsigned thread, struct task task)
{
    scheduler_assign(thread, task);
    threads[thread]->is_exiting = true;
}

void scheduler_signal(unsigned thread, struct task handler)
{
    if (!has_task(threads[thread])) {
        scheduler_assign(thread, handler);
    } else if (threads[thread]->handlers < HANDLERS_MAX) {
        threads[thread]->pending_handler = handler;
    }
}

/* Edges do not show where a thread was stopped, which is what tells two schedules apart. */
static void note_stop(unsigned number, const struct thread *thread)
{
    static const char *const states[] = {
        [IDLE] = "is done", [READY] = "is paused", [WAITING] = "waits", [EXITED] = "has exited"};
    if (thread->state == READY) {
        harness_reach((unsigned)((uint32_t)thread->recent_places * 0x9E3779B1U >> 16));
    }
    if (harness_transcript != NULL) {
        fprintf(harness_transcript, "    thread %u %s after %lu points, at %lu us\n", number,
                states[thread->state], (unsigned long)(thread->progress - run_began_at),
                (unsigned long)(now - START_TIME_US));
    }
}

bool scheduler_run(unsigned number, struct slice wanted)
{
    struct thread *thread = threads[number];
    if (!has_task(thread)) {
        return false;
    }
    slice = wanted;
    run_began_at = thread->progress;
    thread->state = READY;
    sem_post(&thread->turn);
    await(&drivers_turn);
    note_stop(number, thread);
    if (thread->state == EXITED) {
        pthread_join(thread->handle, NULL);
        free(thread);
        threads[number] = NULL;
    }
    return is_in(threads[number], READY);
}

/* The first that is ready from `preferred` on, else the one whose wait runs out first. */
static unsigned choose(unsigned preferred)
{
    unsigned soonest = THREADS;
    uint64_t deadline = FOREVER;
    for (unsigned i = 0; i < THREADS; i++) {
        const unsigned number = (preferred + i) % THREADS;
        if (is_in(threads[number], READY)) {
            return number;
        }
        if (is_in(threads[number], WAITING) && threads[number]->deadline < deadline) {
            soonest = number;
            deadline = threads[number]->deadline;
        }
    }
    const bool is_deadlock = soonest == THREADS;
    REQUIRE(!is_deadlock);
    return soonest;
}

void scheduler_finish(unsigned thread)
{
    for (unsigned timeouts = 0; has_task(threads[thread]);) {
        const unsigned chosen = choose(thread);
        if (is_in(threads[chosen], WAITING) && ++timeouts > PUNCTUAL_TIMEOUTS) {
            now += LATENESS_US;
        }
        REQUIRE(timeouts < TIMEOUTS_PER_FINISH_MAX);
        (void)scheduler_run(chosen, (struct slice){0});
    }
}

void scheduler_finish_all(void)
{
    for (unsigned i = 0; i < THREADS; i++) {
        scheduler_finish(i);
    }
}

bool scheduler_has_started(unsigned thread)
{
    return threads[thread] != NULL;
}

void scheduler_pass_time(uint64_t microseconds)
{
    now += microseconds;
}

uint64_t scheduler_now(void)
{
    return now;
}

uint64_t scheduler_progress(unsigned thread)
{
    return threads[thread] != NULL ? threads[thread]->progress : 0;
}
