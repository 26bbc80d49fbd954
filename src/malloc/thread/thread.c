/* The states of a thread. */
#include "malloc/thread/thread.h"

#include "malloc/thread/overrides.h"
#include "platform/linux/process.h"
#include "platform/linux/system.h"

/* libc frees after a thread's destructors have run, and data that it attached then would never be
 * vacated. So a thread that only frees borrows at first, for this many calls. */
#define BORROWED_CALLS_MAX 64

/* About a second. */
#define RESERVE_ATTEMPTS 10000

enum thread_state {
    THREAD_NEW,    /* borrows data for each call, until it allocates */
    THREAD_OWNER,  /* keeps its data until it exits */
    THREAD_EXITED, /* borrows again */
};

static _Thread_local struct {
    enum thread_state state;
    struct thread_data *data; /* changes only under the registry's lock, or with signals blocked */
    unsigned borrowed_calls;
    volatile unsigned depth; /* of calls, signal handlers' too; the outermost returns a loan */
} self;

_Thread_local struct thread_data *fast_path_thread;

_Thread_local struct overrides overrides;

static int waiting_threads;

/* True if that made the thread an owner. */
static bool take_data(bool allocating)
{
    self.data = registry_take();
    if (self.data == NULL || self.data == &registry_reserve || self.state == THREAD_EXITED ||
        (!allocating && ++self.borrowed_calls <= BORROWED_CALLS_MAX)) {
        return false;
    }
    self.state = THREAD_OWNER;
    return true;
}

void thread_choose_path(void)
{
    const bool is_fast =
        self.state == THREAD_OWNER && read_only.fast_path_is_open && !overrides_are_set();
    fast_path_thread = is_fast ? self.data : NULL;
}

void thread_attach(bool allocating)
{
    for (unsigned attempt = 0;
         self.data == NULL && attempt < RESERVE_ATTEMPTS && registry_lock_for_call(); attempt++) {
        const bool became_owner = self.data == NULL && take_data(allocating);
        registry_unlock();
        if (became_owner) {
            thread_choose_path();
            process_watch_this_thread(); /* which may allocate */
        } else if (self.data == NULL) {
            system_pause(attempt);
        }
    }
}

/* Looks again, since a signal handler may have returned the loan meanwhile. */
static void hand_loan_to(void (*take)(struct thread_data *thread))
{
    struct thread_data *loan = self.state != THREAD_OWNER ? self.data : NULL;
    if (loan != NULL) {
        self.data = NULL; /* first, or a signal handler could use it once it is vacant */
        SIGNAL_FENCE();
        take(loan);
    }
}

/* This may be the thread's last call, so not even a stalled fork may make it keep the loan. */
static APART void return_loan(void)
{
    if (registry_lock_for_call()) {
        hand_loan_to(registry_vacate);
        registry_unlock();
    } else if (!registry_is_held_or_awaited()) {
        const uint64_t mask = system_block_signals();
        hand_loan_to(registry_abandon);
        system_restore_signals(mask);
    }
}

void thread_detach(void)
{
    if (self.depth == 0 && UNLIKELY(self.state != THREAD_OWNER) && self.data != NULL) {
        return_loan();
    }
}

static void end_call(void)
{
    self.depth--;
    thread_detach();
}

bool thread_wait_for_registry(void)
{
    ATOMIC_ADD(&waiting_threads, 1);
    const bool locked = registry_lock_for_call();
    ATOMIC_ADD(&waiting_threads, -1);
    if (locked) {
        registry_unlock();
    }
    return locked;
}

bool thread_others_are_waiting(void)
{
    return ATOMIC_LOAD(&waiting_threads, RELAXED) != 0;
}

struct thread_data *thread_enter(bool allocating)
{
    self.depth++;
    if (UNLIKELY(self.data == NULL)) {
        thread_attach(allocating);
    }
    while (UNLIKELY(self.data == NULL || !busy_flag_try(self.data))) {
        /* Whoever has stopped this thread holds the registry's lock. */
        if (self.data == NULL || thread_is_in_call() || !thread_wait_for_registry()) {
            end_call();
            return NULL;
        }
    }
    return self.data;
}

void thread_leave(struct thread_data *thread)
{
    busy_flag_release(thread);
    end_call();
}

struct thread_data *thread_own_data(void)
{
    return self.data;
}

bool thread_is_in_call(void)
{
    return self.data != NULL && busy_flag_is_set(self.data);
}

void thread_exit(void)
{
    fast_path_thread = NULL;
    self.state = THREAD_EXITED;
    struct thread_data *thread = thread_enter(false);
    if (thread != NULL) {
        thread_cache_shrink(&thread->cache, SIZE_MAX);
        thread_leave(thread);
    }
}
