/* The stopping side of the handshake in busy_flag.h. */
#include "malloc/thread/stop_world.h"

#include "malloc/thread/thread.h"
#include "platform/linux/system.h"

/* Above 1 if a fork handler calls the verifier. */
static _Thread_local unsigned depth;

/* Stands for the busy flag of a thread that has no data. */
static _Thread_local volatile bool is_inspecting;

/* How long a function of <picket/malloc.h> waits. */
#define INSPECTION_TIMEOUT_MS 10000

/* About how long a thread takes to wake. */
#define WAKING_US 100

/* In system_microseconds: when this thread stopped the world, and when it may next inspect it. */
static _Thread_local uint64_t stopped_at, next_turn;

static void request_stop(int requested)
{
    for (struct thread_data *thread = registry_first(); thread != NULL; thread = thread->next) {
        ATOMIC_STORE(&thread->stop_requested, thread != thread_own_data() ? requested : 0, SEQ_CST);
    }
}

static bool others_leave_by(uint64_t deadline)
{
    for (struct thread_data *thread = registry_first(); thread != NULL; thread = thread->next) {
        for (unsigned attempt = 0; thread != thread_own_data() && busy_flag_is_set(thread);
             attempt++) {
            if (system_milliseconds() >= deadline) {
                return false;
            }
            system_pause(attempt);
        }
    }
    return true;
}

bool stop_world_others(uint64_t deadline)
{
    if (is_inspecting || thread_is_in_call() || (depth == 0 && !registry_lock(deadline))) {
        return false;
    }
    depth++;
    request_stop(1);
    if (!others_leave_by(deadline)) {
        stop_world_resume_others();
        return false;
    }
    lock_note_taken(&depth, RANK_STOPPED_WORLD);
    return true;
}

void stop_world_resume_others(void)
{
    if (--depth == 0) {
        lock_note_released(&depth);
        request_stop(0);
        registry_unlock();
    }
}

bool stop_world_is_mine(void)
{
    return depth != 0;
}

bool stop_world_begin(unsigned timeout_ms)
{
    const bool stopped = stop_world_others(system_milliseconds() + timeout_ms);
    is_inspecting = is_inspecting || stopped;
    stopped_at = stopped && !ONLY_THREAD ? system_microseconds() : stopped_at;
    if (stopped && thread_own_data() != NULL) {
        (void)busy_flag_try(thread_own_data());
    }
    return stopped;
}

bool stop_world_to_inspect(void)
{
    while (next_turn != 0 && depth == 0 && system_microseconds() < next_turn) {
        system_sleep_briefly();
    }
    next_turn = 0;
    return stop_world_begin(INSPECTION_TIMEOUT_MS);
}

void stop_world_end(void)
{
    if (!ONLY_THREAD && thread_others_are_waiting()) {
        next_turn = 2 * system_microseconds() - stopped_at + WAKING_US;
    }
    if (thread_own_data() != NULL) {
        busy_flag_release(thread_own_data());
    }
    is_inspecting = false;
    stop_world_resume_others();
}

void stop_world_visit_idle(void (*visit)(struct thread_data *thread, void *context), void *context)
{
    for (struct thread_data *thread = registry_first(); thread != NULL; thread = thread->next) {
        if (thread != thread_own_data()) {
            ATOMIC_STORE(&thread->stop_requested, 1, SEQ_CST);
            if (!busy_flag_is_set(thread)) {
                visit(thread, context);
            }
            ATOMIC_STORE(&thread->stop_requested, 0, SEQ_CST);
        }
    }
}
