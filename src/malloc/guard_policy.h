/* Which blocks lie against a guard. It goes by counts and by the key, never by a clock, so that
 * `key=` repeats a run. */
#pragma once

#include "malloc/large/large.h"
#include "malloc/thread/registry.h"

/* Call it when the options have been read. */
void guard_policy_start(void);

/* For the block that this thread is about to allocate. WITH_ROOM_BEHIND means no guard. */
enum placement guard_policy_choose(struct thread_data *thread, const struct request *request,
                                   picket_owner site);
