/* Data for threads that do not exist, so that a test decides what each has done. */
#pragma once

#include "fixture.h"

#include "malloc/thread/stop_world.h"

#include <pthread.h>
#include <unistd.h>

static inline void *do_nothing(void *unused)
{
    return unused;
}

static inline void start_threaded(const char *options)
{
    start_with(options);
    run_in_thread(do_nothing, NULL);
}

static inline struct thread_data *add_thread(void)
{
    REQUIRE(registry_lock(NO_DEADLINE));
    struct thread_data *thread = registry_take();
    registry_unlock();
    return thread;
}

/* For waiting on what another thread will do, with no limit but the test's own. */
#define AWAIT(condition)                                                                           \
    while (!(condition)) {                                                                         \
        usleep(100);                                                                               \
    }
