/* A thread that has exited borrows its data for each call, and so do its signal handlers. */
#include "helpers.h"

#include <sys/time.h>

#define SIGNALS 3000

static volatile sig_atomic_t signals;
static sigset_t timer_signal;

static void allocate_in_handler(int number)
{
    (void)number;
    free(opaque(malloc(24))); /* NOLINT(bugprone-signal-handler,cert-sig30-c): what is tested */
    signals++;
}

static void allocate_until_interrupted_often(void *unused)
{
    (void)unused;
    pthread_sigmask(SIG_UNBLOCK, &timer_signal, NULL);
    while (signals < SIGNALS) {
        free(opaque(malloc(40)));
    }
    pthread_sigmask(SIG_BLOCK, &timer_signal, NULL);
}

static void *leave_work_to_a_destructor(void *key)
{
    free(opaque(malloc(1)));
    pthread_setspecific(*(pthread_key_t *)key, key);
    return NULL;
}

static void interrupt_a_destructor(size_t unused)
{
    pthread_key_t key;
    (void)unused;
    free(opaque(malloc(1)));
    sigemptyset(&timer_signal);
    sigaddset(&timer_signal, SIGALRM);
    sigprocmask(SIG_BLOCK, &timer_signal, NULL);
    signal(SIGALRM, allocate_in_handler);
    pthread_key_create(&key, allocate_until_interrupted_often);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 100}, {0, 100}}, NULL);
    run_in_thread(leave_work_to_a_destructor, &key);
    REQUIRE(usage_now().threads == 1);
}

TEST(a_handler_may_allocate_while_a_destructor_does)
{
    ASSERT_SILENT(interrupt_a_destructor, 0);
}
