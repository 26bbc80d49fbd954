/* A block creeps when realloc changes it again and again by a small part of its size. Copying it at
 * each step would take quadratic time, so each thread's copies of such blocks are rationed. */
#pragma once

#include "malloc/base/site.h"
#include "malloc/thread/registry.h"

/* From this size on, a creeping block that cannot grow where it is gets a mapping of its own. */
#define CREEP_OWN_MAPPING_MIN (16 * KIB)

/* A thread may copy this many bytes at once, and this many more for each step. */
#define CREEP_DEBT_MAX      (4 * MIB)
#define CREEP_REPAID_A_STEP 256

static inline size_t creep_step(size_t old_size, size_t size)
{
    return larger(size, old_size) - smaller(size, old_size);
}

static inline bool creep_is_small_step(size_t old_size, size_t size)
{
    return old_size > SMALL_MAX && creep_step(old_size, size) < old_size / 16;
}

/* Whether a block from `site` may be copied for its new size. If so, that is counted. */
static inline bool creep_allows_copy(struct thread_data *thread, picket_owner site, size_t old_size,
                                     size_t size)
{
    if (!creep_is_small_step(old_size, size) || !site_may_have_resized(site)) {
        return true;
    }
    const size_t repaid = CREEP_REPAID_A_STEP + creep_step(old_size, size);
    thread->creep_debt = excess_over(thread->creep_debt, repaid);
    if (thread->creep_debt > CREEP_DEBT_MAX) {
        return false;
    }
    thread->creep_debt += old_size;
    return true;
}
