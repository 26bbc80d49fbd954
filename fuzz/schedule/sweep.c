/* sweep [--print] [NAME]: stops a call at each of its switch points in turn, while others run.
 *
 * A stored input counts points, so a change to the allocator moves the place where it stops. These
 * scenarios leave that number open, and so go on meeting the races that they were written for. */
#include "core/count.h"
#include "driver.h"
#include "harness.h"
#include "isolation.h"

#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SCENARIO_STEPS 10

#define SMALL  100
#define MEDIUM 3000
#define LARGE  140000

#define OPEN UINT_MAX

#define STEP(who, what, ...)                                                                       \
    {                                                                                              \
        .thread = (who), .action = DO_##what, __VA_ARGS__                                          \
    }
#define ONE(which, bytes)   .slot = (which), .count = 1, .size = (bytes)
#define MANY(which, bytes)  .slot = (which), .count = 24, .size = (bytes)
#define AT_EACH_POINT       .slice = {.points = OPEN}
#define AT_EACH_WRITE       .slice = {.points = OPEN, .writes_only = true}
#define NOT_YET             .slice = {.points = 1}
#define ONCE_BUSY           .slice = {.points = 2}
#define OTHERS_STALL        .slice = {.timeouts = 40}
#define STALL_AT_EACH_WRITE .slice = {.points = OPEN, .writes_only = true, .timeouts = 40}
#define IN_HANDLER          .is_signal = true

/* Thread 0 has the block in slot 0, with free memory after it, and both threads have data. */
#define TWO_THREADS(bytes) STEP(1, MALLOC, ONE(9, bytes)), STEP(0, MALLOC, ONE(0, bytes))

/* Thread 0 has freed blocks in its cache, ready for reuse. */
#define WARM_CACHE(bytes)                                                                          \
    STEP(1, MALLOC, ONE(99, SMALL)), STEP(0, MALLOC, MANY(0, bytes)), STEP(0, FREE, MANY(1, 0))

/* A fork will stop the world and then wait for thread 1. Threads 2 and 3 each have a block. */
#define LIBC_IS_LOCKED                                                                             \
    STEP(2, MALLOC, ONE(2, SMALL)), STEP(3, MALLOC, ONE(3, SMALL)),                                \
        STEP(1, MALLOC_UNDER_LIBC_LOCK, ONE(1, SMALL), NOT_YET)

#define FREE_BESIDE_FREE(bytes)                                                                    \
    {                                                                                              \
        TWO_THREADS(bytes), STEP(0, RACE_FREE, AT_EACH_POINT), STEP(1, RESUME, )                   \
    }
#define FREE_DURING_REALLOC(from, to)                                                              \
    {                                                                                              \
        TWO_THREADS(from), STEP(0, RACE_REALLOC, ONE(0, to), AT_EACH_POINT), STEP(1, RESUME, )     \
    }
#define REALLOC_DURING_FREE(from, to)                                                              \
    {                                                                                              \
        TWO_THREADS(from), STEP(0, RACE_REALLOC, ONE(0, to), NOT_YET),                             \
            STEP(1, RESUME, AT_EACH_POINT), STEP(0, RESUME, )                                      \
    }

static const struct scenario {
    const char *name, *options;
    struct step steps[SCENARIO_STEPS]; /* those left over only let thread 0 finish */
} scenarios[] = {
    {"two frees, small", "", FREE_BESIDE_FREE(SMALL)},
    {"two frees, medium", "", FREE_BESIDE_FREE(MEDIUM)},
    {"two frees, large", "", FREE_BESIDE_FREE(LARGE)},
    {"two frees, slow path", "mode=debug", FREE_BESIDE_FREE(SMALL)},
    {"free during growth", "", FREE_DURING_REALLOC(MEDIUM, 2 * MEDIUM)},
    {"free during shrinking", "", FREE_DURING_REALLOC(2 * MEDIUM, MEDIUM)},
    {"free during growth within a granule", "", FREE_DURING_REALLOC(SMALL, SMALL + 1)},
    {"free during a move", "", FREE_DURING_REALLOC(SMALL, 2 * SMALL)},
    {"growth during free", "", REALLOC_DURING_FREE(MEDIUM, 2 * MEDIUM)},
    {"shrinking during free", "", REALLOC_DURING_FREE(2 * MEDIUM, MEDIUM)},
    {"maintenance during malloc, small",
     "",
     {WARM_CACHE(SMALL), STEP(0, MALLOC, ONE(1, SMALL), AT_EACH_POINT), STEP(1, LIMIT_CACHES, ),
      STEP(1, LIMIT_CACHES, )}},
    {"maintenance during malloc, medium",
     "",
     {WARM_CACHE(20 * MEDIUM), STEP(0, MALLOC, ONE(1, 20 * MEDIUM), AT_EACH_POINT),
      STEP(1, LIMIT_CACHES, ), STEP(1, LIMIT_CACHES, )}},
    {"malloc during maintenance",
     "",
     {WARM_CACHE(SMALL), STEP(1, LIMIT_CACHES, AT_EACH_WRITE), STEP(0, MALLOC, MANY(1, SMALL))}},
    {"verify during free",
     "",
     {TWO_THREADS(SMALL), STEP(0, FREE, ONE(0, 0), AT_EACH_POINT), STEP(1, VERIFY, )}},
    {"fork during malloc",
     "",
     {TWO_THREADS(SMALL), STEP(0, MALLOC, ONE(1, MEDIUM), AT_EACH_POINT),
      STEP(1, FORK_INTO_CHILD, )}},
    {"calls while a fork has no processor",
     "",
     {TWO_THREADS(SMALL), STEP(0, FORK, AT_EACH_WRITE),
      STEP(1, MALLOC, ONE(0, SMALL), OTHERS_STALL)}},
    {"exit while a fork has no processor",
     "",
     {TWO_THREADS(SMALL), STEP(0, FORK, AT_EACH_WRITE), STEP(1, EXIT, OTHERS_STALL)}},
    {"fork while libc's lock is held",
     "",
     {TWO_THREADS(SMALL), STEP(0, MALLOC_UNDER_LIBC_LOCK, ONE(0, MEDIUM), AT_EACH_WRITE),
      STEP(1, FORK_INTO_CHILD, )}},
    {"fork stalls during a free after exit",
     "",
     {LIBC_IS_LOCKED, STEP(2, EXIT, ONE(2, 0), AT_EACH_WRITE), STEP(0, FORK, ),
      STEP(2, RESUME, OTHERS_STALL)}},
    {"fork goes on during a reentrant call",
     "",
     {LIBC_IS_LOCKED, STEP(0, FORK_INTO_CHILD, ),
      STEP(2, MALLOC, ONE(2, SMALL), STALL_AT_EACH_WRITE), STEP(1, RESUME, OTHERS_STALL),
      STEP(0, RESUME, )}},
    {"two frees are put off",
     "",
     {LIBC_IS_LOCKED, STEP(0, FORK, ), STEP(2, FREE, ONE(2, 0), STALL_AT_EACH_WRITE),
      STEP(3, FREE, ONE(3, 0), OTHERS_STALL), STEP(2, RESUME, OTHERS_STALL)}},
    {"signal during a reentrant call",
     "",
     {LIBC_IS_LOCKED, STEP(0, FORK, ), STEP(2, MALLOC, ONE(4, SMALL), STALL_AT_EACH_WRITE),
      STEP(2, MALLOC, ONE(5, SMALL), IN_HANDLER, OTHERS_STALL)}},
    {"maintenance while the spare arena's holder has no processor",
     "",
     {TWO_THREADS(SMALL), STEP(0, MALLOC, ONE(1, SMALL), ONCE_BUSY),
      STEP(0, MALLOC, ONE(2, MEDIUM), IN_HANDLER), STEP(1, FREE, ONE(2, 0)),
      STEP(0, MALLOC, ONE(3, SMALL), ONCE_BUSY),
      STEP(0, MALLOC, ONE(4, MEDIUM), IN_HANDLER, AT_EACH_WRITE),
      STEP(1, LIMIT_CACHES, OTHERS_STALL)}},
    {"signal during a thread's first call",
     "",
     {TWO_THREADS(SMALL), STEP(2, MALLOC, ONE(1, SMALL), AT_EACH_WRITE),
      STEP(2, MALLOC, ONE(0, SMALL), IN_HANDLER)}},
    {"signal during a borrowed call",
     "",
     {TWO_THREADS(SMALL), STEP(2, FREE, ONE(9, 0), AT_EACH_WRITE),
      STEP(2, MALLOC, ONE(0, SMALL), IN_HANDLER)}},
    {"two threads want the same kept pages",
     "",
     {TWO_THREADS(LARGE), STEP(0, FREE, ONE(0, 0)), STEP(0, MALLOC, ONE(0, LARGE), AT_EACH_WRITE),
      STEP(1, CALLOC, ONE(1, LARGE))}},
};

struct trial {
    const struct scenario *scenario;
    unsigned points;
};

static char failure_note[200];

static void name_the_trial(int number)
{
    (void)!write(STDERR_FILENO, failure_note, strlen(failure_note));
    signal(number, SIG_DFL);
}

/* False if the open step ended, or had to wait, before it had passed that many points. */
static bool run_trial(const void *context)
{
    static struct step steps[SCENARIO_STEPS];
    const struct trial *trial = context;
    bool was_stopped = false;
    driver_begin(trial->scenario->options);
    memcpy(steps, trial->scenario->steps, sizeof steps);
    for (size_t i = 0; i < SCENARIO_STEPS; i++) {
        const bool is_open = steps[i].slice.points == OPEN;
        steps[i].slice.points = is_open ? trial->points : steps[i].slice.points;
        steps[i].caller = input_call_site(i);
        const bool is_paused = driver_run_step(&steps[i]);
        was_stopped = is_open ? is_paused : was_stopped;
    }
    driver_end();
    return was_stopped;
}

static unsigned sweep(const struct scenario *scenario)
{
    struct trial trial = {scenario, 0};
    do {
        trial.points++;
        snprintf(failure_note, sizeof failure_note, "sweep: it was '%s', at point %u\n",
                 scenario->name, trial.points);
    } while (isolation_run(run_trial, &trial));
    REQUIRE(trial.points > 1);
    printf("%4u schedules: %s\n", trial.points, scenario->name);
    return trial.points;
}

int main(int argc, char **argv)
{
    const bool prints = argc > 1 && strcmp(argv[1], "--print") == 0;
    const char *only = argc > 1 + prints ? argv[1 + prints] : NULL;
    unsigned schedules = 0;
    setvbuf(stdout, NULL, _IOLBF, 0);
    harness_transcript = prints ? stdout : NULL;
    signal(SIGABRT, name_the_trial);
    for (size_t i = 0; i < COUNT_OF(scenarios); i++) {
        if (only == NULL || strcmp(only, scenarios[i].name) == 0) {
            schedules += sweep(&scenarios[i]);
        }
    }
    if (schedules == 0) {
        fprintf(stderr, "sweep: there is no scenario '%s'\n", only);
        return 2;
    }
    printf("%u schedules, no finding\n", schedules);
    return 0;
}
