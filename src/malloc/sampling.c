/* A random count of allocations between samples, from the key, so that `key=` repeats it. */
#include "malloc/sampling.h"

/* From 0 to 2N - 2, so that no rhythm in the program can hide a block. */
static uint64_t blocks_to_skip(struct thread_data *thread)
{
    thread->random = thread->random * UINT64_C(6364136223846793005) + 1442695040888963407;
    return (thread->random >> 32) % (2 * (uint64_t)process_options()->sample - 1);
}

bool sampling_picks(struct thread_data *thread)
{
    if (process_options()->sample == 0) {
        return false;
    }
    if (thread->random == 0) {
        thread->random =
            (uint64_t)process_key()->key.secret << 8 | (uint64_t)(thread->cache.arena - arenas + 1);
        thread->next_sample = thread->counts.allocations + blocks_to_skip(thread) / 2;
    }
    if (thread->counts.allocations < thread->next_sample) {
        return false;
    }
    thread->next_sample = thread->counts.allocations + 1 + blocks_to_skip(thread);
    return true;
}
