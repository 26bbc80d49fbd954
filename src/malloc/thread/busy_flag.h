/* A thread touches the heap only while it holds its busy flag: it sets `busy`, then reads
 * `stop_requested`. One that stops it sets `stop_requested`, then reads `busy`. Both steps are
 * sequentially consistent, so at least one side sees the other. */
#pragma once

#include "malloc/thread/registry.h"

HOT void busy_flag_release(struct thread_data *thread)
{
    lock_note_released(thread);
    ATOMIC_STORE(&thread->busy, 0, RELEASE);
}

/* False if this call has interrupted another, or if another thread is stopping this one. */
HOT bool busy_flag_try(struct thread_data *thread)
{
    if (LIKELY(ONLY_THREAD)) {
        if (UNLIKELY(ATOMIC_LOAD(&thread->busy, RELAXED) != 0)) {
            return false;
        }
        ATOMIC_STORE(&thread->busy, 1, RELAXED);
        SIGNAL_FENCE();
    } else if (UNLIKELY(ATOMIC_EXCHANGE(&thread->busy, 1, SEQ_CST) != 0)) {
        return false;
    } else if (UNLIKELY(ATOMIC_LOAD(&thread->stop_requested, SEQ_CST) != 0)) {
        busy_flag_release(thread);
        return false;
    }
    lock_note_taken(thread, RANK_BUSY_FLAG);
    return true;
}

HOT bool busy_flag_is_set(const struct thread_data *thread)
{
    return ATOMIC_LOAD(&thread->busy, SEQ_CST) != 0;
}
