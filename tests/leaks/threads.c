/* As kept.c, with other threads. Only the witness of 7 bytes is lost. */
#include "leaks/scene.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

#define WITNESS 7

static atomic_int ready;

static void start_and_await(void *(*run)(void *), int count)
{
    pthread_t thread;
    const int expected = ready + count;
    for (int i = 0; i < count; i++) {
        must(pthread_create(&thread, NULL, run, NULL) == 0);
    }
    while (ready != expected) {
        sched_yield();
    }
}

/* The search must not wake it. */
static void *hold_and_sleep(void *unused)
{
    static _Thread_local void *volatile local;
    void *volatile block = malloc(100);
    local = malloc(200);
    must(block != NULL && local != NULL);
    ready++;
    sleep(1000);
    must(false);
    return unused;
}

SCENE(kept_by_sleeping_threads)
{
    start_and_await(hold_and_sleep, 20);
    lose(WITNESS);
}

#ifdef __x86_64__
static void *wait_for_events(void *unused)
{
    struct epoll_event event;
    const int events = epoll_create1(0);
    ready++;
    (void)epoll_wait(events, &event, 1, -1);
    _exit(1);
    return unused;
}

static void *wait_for_a_signal(void *unused)
{
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGUSR2);
    ready++;
    (void)sigwaitinfo(&set, NULL);
    _exit(1);
    return unused;
}

/* A stop by ptrace makes these two calls fail, unless they are restarted. */
SCENE(kept_by_threads_that_wait_in_the_kernel)
{
    start_and_await(wait_for_events, 4);
    start_and_await(wait_for_a_signal, 4);
    usleep(50000);
    lose(WITNESS);
}
#endif

SCENE(kept_by_threads_that_block_every_signal)
{
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, NULL);
    start_and_await(hold_and_sleep, 2);
    lose(WITNESS);
}

#ifdef __x86_64__
static void *hold_in_registers(void *unused)
{
    const uintptr_t first = ~(uintptr_t)malloc(100);
    const uintptr_t second = ~(uintptr_t)malloc(200);
    clean_stack();
    __asm__ volatile("mov %1, %%r12; not %%r12; movq %%r12, %%xmm9; mov %2, %%r12; not %%r12;"
                     "lock incl %0; 1: pause; jmp 1b"
                     : "+m"(ready)
                     : "m"(first), "m"(second));
    return unused;
}

SCENE(kept_by_the_registers_of_a_thread)
{
    start_and_await(hold_in_registers, 1);
    lose(WITNESS);
}
#endif

static pthread_barrier_t witness_is_lost;

static void *churn(void *unused)
{
    static void *_Atomic slots[4096];
    ready++;
    pthread_barrier_wait(&witness_is_lost);
    ready++;
    for (size_t i = 0;; i += 1021) {
        void *moved = atomic_exchange(&slots[i % 4096], malloc(i % 61 == 0 ? 200000 : i % 300));
        free(atomic_exchange(&slots[(i + 2048) % 4096], realloc(moved, i % 2000 + 1)));
    }
    return unused;
}

/* The witness comes after the threads, which would inherit registers that still hold its address,
 * and before their blocks, whose addresses it could be given. */
SCENE(kept_by_threads_that_go_on_allocating)
{
    must(pthread_barrier_init(&witness_is_lost, NULL, 4) == 0);
    start_and_await(churn, 3);
    lose(WITNESS);
    pthread_barrier_wait(&witness_is_lost);
    while (ready != 6) {
        sched_yield();
    }
}

static void *pass_the_baton(void *block)
{
    pthread_t next;
    pthread_detach(pthread_self());
    ready = 1;
    must(pthread_create(&next, NULL, pass_the_baton, block) == 0);
    return NULL;
}

SCENE(kept_while_threads_start_and_end)
{
    pthread_t first;
    must(pthread_create(&first, NULL, pass_the_baton, malloc(100)) == 0);
    while (ready == 0) {
        sched_yield();
    }
    lose(WITNESS);
}

static pthread_t main_thread;

static void *exit_the_process(void *wait_for_main)
{
    void *volatile block = malloc(100);
    must(wait_for_main == NULL || pthread_join(main_thread, NULL) == 0);
    lose(WITNESS);
    clean_stack();
    exit(block == NULL);
}

SCENE(kept_by_main_while_a_thread_exits)
{
    pthread_t thread;
    void *volatile block = malloc(100);
    must(pthread_create(&thread, NULL, exit_the_process, NULL) == 0 && block != NULL);
    pthread_join(thread, NULL);
}

SCENE(kept_after_the_main_thread_has_ended)
{
    pthread_t thread;
    main_thread = pthread_self();
    start_and_await(hold_and_sleep, 1);
    must(pthread_create(&thread, NULL, exit_the_process, &main_thread) == 0);
    pthread_exit(NULL);
}

static void *lose_and_end(void *unused)
{
    lose(WITNESS);
    return unused;
}

/* libc keeps the stack, with all that was on it, for the next thread. */
SCENE(kept_nothing_on_the_stack_of_an_ended_thread)
{
    pthread_t thread;
    must(pthread_create(&thread, NULL, lose_and_end, NULL) == 0);
    must(pthread_join(thread, NULL) == 0);
}
