/* The budget of a thread's quarantine, which is a queue that freed blocks pass before a cache. */
#pragma once

#include "malloc/base/queue.h"
#include "malloc/base/read_only.h"

#define QUARANTINE_HARDENED (256 * KIB)
#define QUARANTINE_DEBUG    (8 * MIB)

HOT size_t quarantine_budget(void)
{
    if (process_options()->quarantine != QUARANTINE_BY_MODE) {
        return process_options()->quarantine;
    }
    return process_options()->mode == MODE_HARDENED ? QUARANTINE_HARDENED : QUARANTINE_DEBUG;
}

/* Whether the oldest block must leave before `freed` joins. That joins even if it alone is over the
 * budget. */
HOT bool quarantine_must_evict(const struct queue *quarantine, struct freed_block freed,
                               size_t budget)
{
    return quarantine->count != 0 && quarantine->bytes + freed_bytes(freed) > budget;
}
