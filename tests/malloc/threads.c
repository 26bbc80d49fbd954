/* Threads, fork, signals and exit. */
#include "helpers.h"

#include <stdatomic.h>
#include <sys/time.h>

#define WORKERS 4

static atomic_bool stop;
static void *_Atomic shared[256];

/* Blocks of every kind, many of them freed by another thread. */
static void *churn(void *seed)
{
    uint32_t state = (uint32_t)(uintptr_t)seed;
    while (!stop) {
        state = state * 1664525 + 1013904223;
        const size_t size = 1 + (state >> 8) % (state >> 24 == 0 ? 200000 : 1500);
        free(atomic_exchange(&shared[(state >> 16) % COUNT_OF(shared)],
                             memset(malloc(size), 'c', size)));
    }
    return NULL;
}

static pthread_t workers[WORKERS];

static void start_workers(void *(*work)(void *))
{
    for (uintptr_t i = 0; i < WORKERS; i++) {
        REQUIRE(pthread_create(&workers[i], NULL, work, (void *)i) == 0);
    }
}

static void stop_workers(void)
{
    stop = true;
    for (size_t i = 0; i < WORKERS; i++) {
        pthread_join(workers[i], NULL);
    }
}

TEST(verify_raises_no_false_alarm_while_threads_run)
{
    start_workers(churn);
    for (int i = 0; i < 40; i++) {
        ASSERT_SOUND();
        (void)malloc_trim(0);
    }
    stop_workers();
}

static void exit_while_threads_run(size_t microseconds)
{
    start_workers(churn);
    usleep((useconds_t)microseconds);
}

TEST(exit_raises_no_false_alarm_while_threads_run)
{
    for (size_t i = 0; i < 20; i++) {
        ASSERT_SILENT(exit_while_threads_run, i * 300);
    }
}

static void exit_after_an_overflow(size_t size)
{
    start_workers(churn);
    poke(malloc(size), (ptrdiff_t)size);
}

TEST(exit_still_finds_damage_while_threads_run)
{
    ASSERT_STOPS(exit_after_an_overflow, 33, "overflow");
}

static void free_the_parents_blocks_and_allocate(size_t unused)
{
    for (size_t i = 0; i < COUNT_OF(shared); i++) {
        free(shared[i]);
        shared[i] = malloc(i == 0 ? each_kind[2] : 10 * i);
    }
    exit(picket_process_verify(NULL) && usage_now().threads == 1 ? (int)unused : 1);
}

TEST(fork_while_threads_allocate)
{
    start_workers(churn);
    for (int i = 0; i < 15; i++) {
        ASSERT_SILENT(free_the_parents_blocks_and_allocate, 0);
    }
    stop_workers();
}

/* One thread allocates while it holds a stream; another waits for it, holding the list of them. */
static void *use_streams(void *role)
{
    while (!stop) {
        if ((uintptr_t)role % 2 == 0) {
            flockfile(stdin);
            free(opaque(malloc(2000)));
            funlockfile(stdin);
        } else {
            fflush(NULL);
        }
    }
    return NULL;
}

static void fork_and_wait(void)
{
    const pid_t child = fork();
    if (child == 0) {
        _exit(fopen("/dev/null", "r") == NULL);
    }
    int status = -1;
    waitpid(child, &status, 0);
    REQUIRE(status == 0);
}

TEST(fork_while_threads_allocate_under_a_stream_lock)
{
    start_workers(use_streams);
    for (int i = 0; i < 40; i++) {
        fork_and_wait();
    }
    stop_workers();
}

static atomic_bool has_lock, has_allocated;

static void *allocate_under_the_streams_lock(void *unused)
{
    void *earlier = malloc(each_kind[2]);
    has_lock = true;
    usleep(50000);
    shared[0] = realloc(opaque(calloc(1, 30)), 60);
    free(earlier);
    has_allocated = true;
    return unused;
}

static ssize_t allocate_while_flushing(void *cookie, const char *text, size_t size)
{
    (void)text;
    (void)allocate_under_the_streams_lock(cookie);
    return (ssize_t)size;
}

static void *flush_all_streams(void *unused)
{
    fflush(NULL);
    return unused;
}

/* fflush holds the list of streams, for which glibc's fork waits after all handlers have run. */
static void fork_while_a_flush_allocates(size_t unused)
{
    pthread_t thread;
    FILE *stream =
        fopencookie(NULL, "w", (cookie_io_functions_t){.write = allocate_while_flushing});
    fputc('x', stream);
    pthread_create(&thread, NULL, flush_all_streams, NULL);
    while (!has_lock) {
        usleep(1000);
    }
    fork_and_wait();
    pthread_join(thread, NULL);
    REQUIRE(has_allocated && is_filled(shared[0], 30, 0));
    free(realloc(shared[0], 5000));
    REQUIRE(usage_now().paged_in_use < each_kind[2] && picket_process_verify(NULL));
    exit((int)unused);
}

TEST(a_thread_that_fork_waits_for_may_allocate_and_free)
{
    ASSERT_SILENT(fork_while_a_flush_allocates, 0);
}

static void allocate_in_handler(void)
{
    free(opaque(malloc(each_kind[1])));
    REQUIRE(picket_process_verify(NULL));
}

TEST(fork_handlers_may_allocate)
{
    pthread_atfork(allocate_in_handler, allocate_in_handler, allocate_in_handler);
    start_workers(churn);
    fork_and_wait();
    stop_workers();
}

static pthread_key_t key;

/* Asks to be called again, so that some calls come after the allocator's own destructor. */
static void allocate_in_destructor(void *block)
{
    free(block);
    free(opaque(malloc(each_kind[2])));
    pthread_setspecific(key, atomic_exchange(&shared[0], NULL));
    shared[0] = malloc(50);
}

static void *set_key(void *unused)
{
    pthread_setspecific(key, malloc(50));
    return unused;
}

TEST(destructors_of_a_thread_may_allocate)
{
    pthread_key_create(&key, allocate_in_destructor);
    for (int i = 0; i < 50; i++) {
        run_in_thread(set_key, NULL);
    }
    ck_assert_uint_eq(usage_now().threads, 1);
    ASSERT_SOUND();
}

static volatile sig_atomic_t signals;

static void allocate_on_signal(int number)
{
    (void)number;
    signals++;
    /* NOLINTNEXTLINE(bugprone-signal-handler,cert-sig30-c): programs do, so it must not hang */
    free(realloc(opaque(calloc(1, each_kind[signals % 2])), 100));
}

static void interrupt_the_allocator(size_t count)
{
    sigaction(SIGPROF, &(struct sigaction){.sa_handler = allocate_on_signal}, NULL);
    setitimer(ITIMER_PROF, &(struct itimerval){{0, 100}, {0, 100}}, NULL);
    for (size_t i = 0; (size_t)signals < count; i++) {
        free(opaque(malloc(i % 3000)));
    }
    signal(SIGPROF, SIG_IGN);
}

TEST(a_signal_handler_that_allocates_harms_nothing)
{
    ASSERT_SILENT(interrupt_the_allocator, 60);
}
