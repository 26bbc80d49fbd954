/* The fork handlers. */
#include "malloc/thread/fork.h"

#include "malloc/large/table.h"
#include "malloc/thread/reentrant.h"
#include "malloc/thread/stop_world.h"
#include "malloc/thread/thread.h"

/* A fork from a signal handler that interrupted the allocator stops nobody. */
void fork_prepare(void)
{
    thread_attach(true);
    if (stop_world_others(NO_DEADLINE)) {
        registry_note_fork(true);
    }
}

void fork_finish(bool in_child)
{
    if (thread_is_in_call() || !stop_world_is_mine()) {
        return;
    }
    for (struct thread_data *thread = registry_first(); in_child && thread != NULL;
         thread = thread->next) {
        if (thread != thread_own_data() && thread->cache.arena != NULL) {
            busy_flag_release(thread); /* it may have set the flag, and not yet seen the request */
            registry_vacate(thread);
        }
    }
    if (in_child) {
        large_table_lock = (struct lock){0}; /* a signal handler may have been reading the table */
        reentrant_after_fork();
    }
    registry_note_fork(false);
    stop_world_resume_others();
    thread_detach();
}
