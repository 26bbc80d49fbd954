/* A program to record: busy threads | fork | kill. */
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define THREADS 32
#define ROUNDS  2500

static void *_Atomic mailbox;
static atomic_bool stop;

/* Blocks change threads, and addresses are soon used again. */
static void *churn(void *unused)
{
    for (size_t round = 0; round < ROUNDS && !stop; round++) {
        void *block = malloc(7001);
        void *grown = realloc(block, 7002 + round % 2 * 9000);
        free(atomic_exchange(&mailbox, grown != NULL ? grown : block));
    }
    return unused;
}

/* Each child must find the recorder free, whatever the threads were doing. */
static int fork_children(void)
{
    void *inherited = malloc(111);
    int failures = 0;
    for (int i = 0; i < 10; i++) {
        if (fork() == 0) {
            free(inherited);
            free(malloc(222));
            _exit(0);
        }
        int status = 1;
        wait(&status);
        failures += status != 0;
    }
    free(inherited);
    stop = true;
    return failures;
}

/* As a daemon might: no descriptors, another directory, and then a sudden end. */
static int die(void)
{
    for (int descriptor = 0; descriptor < 100; descriptor++) {
        close(descriptor);
    }
    if (chdir("/") == 0) {
        churn(NULL);
        mailbox = malloc(333);
    }
    return raise(SIGKILL);
}

int main(int argc, char **argv)
{
    pthread_t threads[THREADS];
    if (argc != 2 || strcmp(argv[1], "kill") == 0) {
        return die();
    }
    for (int i = 0; i < THREADS; i++) {
        pthread_create(&threads[i], NULL, churn, NULL);
    }
    const int status = strcmp(argv[1], "fork") == 0 ? fork_children() : 0;
    for (int i = 0; i < THREADS; i++) {
        pthread_join(threads[i], NULL);
    }
    return status;
}
