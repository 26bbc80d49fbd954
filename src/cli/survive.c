/* A handler that does nothing, and a thread that stands in for the main one. */
#include "cli/survive.h"

#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <sys/resource.h>

#define STACK_ENOUGH ((size_t)2 << 20)
#define STACK_USUAL  ((size_t)8 << 20)

static void do_nothing(int number)
{
    (void)number;
}

/* A handler ends at exec, whereas an ignored signal would stay ignored. */
void survive_signal(int number)
{
    struct sigaction action;
    if (sigaction(number, NULL, &action) == 0 && action.sa_handler == SIG_DFL) {
        action = (struct sigaction){.sa_handler = do_nothing, .sa_flags = SA_RESTART};
        sigaction(number, &action, NULL);
    }
}

struct job {
    int (*work)(int argc, char **argv);
    int argc, result;
    char **argv;
    sigset_t mask;
};

static void *do_job(void *context)
{
    struct job *job = context;
    pthread_sigmask(SIG_SETMASK, &job->mask, NULL);
    job->result = job->work(job->argc, job->argv);
    return NULL;
}

/* The waiting thread blocks every signal, so that all go to the one that works. */
static bool do_on_thread(struct job *job)
{
    pthread_attr_t attributes;
    pthread_t thread;
    sigset_t all;
    sigfillset(&all);
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_USUAL);
    pthread_sigmask(SIG_BLOCK, &all, &job->mask);
    const bool started = pthread_create(&thread, &attributes, do_job, job) == 0;
    if (started) {
        pthread_join(thread, NULL);
    }
    pthread_sigmask(SIG_SETMASK, &job->mask, NULL);
    pthread_attr_destroy(&attributes);
    return started;
}

int call_with_enough_stack(int (*work)(int argc, char **argv), int argc, char **argv)
{
    struct job job = {.work = work, .argc = argc, .argv = argv};
    struct rlimit limit;
    const bool is_short = getrlimit(RLIMIT_STACK, &limit) == 0 && limit.rlim_cur < STACK_ENOUGH;
    return is_short && do_on_thread(&job) ? job.result : work(argc, argv);
}
