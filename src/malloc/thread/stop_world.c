/* The stopping side of the handshake in busy_flag.h. */
#include "malloc/thread/stop_world.h"

#include "malloc/thread/thread.h"
#include "platform/linux/system.h"

/* Above 1 if a fork handler calls the verifier. */
static _Thread_local unsigned depth;

/* Stands for the busy flag of a thread that has no data. */
static _Thread_local volatile bool is_inspecting;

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
    if (stopped && thread_own_data() != NULL) {
        (void)busy_flag_try(thread_own_data());
    }
    return stopped;
}

void stop_world_end(void)
{
    if (thread_own_data() != NULL) {
        busy_flag_release(thread_own_data());
    }
    is_inspecting = false;
    stop_world_resume_others();
}

void stop_world_visit_idle(void (*visit)(struct thread_data *thread, uint64_t now), uint64_t now)
{
    if (!registry_lock(0)) {
        return;
    }
    for (struct thread_data *thread = registry_first(); thread != NULL; thread = thread->next) {
        if (thread != thread_own_data()) {
            ATOMIC_STORE(&thread->stop_requested, 1, SEQ_CST);
            if (!busy_flag_is_set(thread)) {
                visit(thread, now);
            }
            ATOMIC_STORE(&thread->stop_requested, 0, SEQ_CST);
        }
    }
    registry_unlock();
}
