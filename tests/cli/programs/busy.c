/* A program to record: busy threads | fork | kill | loader. */
#include <link.h>
#include <malloc.h>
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

static atomic_bool loader_is_held;

/* Frees while it holds the lock on the list of libraries, as dlclose does. */
static int free_in_loader(struct dl_phdr_info *library, size_t size, void *block)
{
    (void)library, (void)size;
    loader_is_held = true;
    usleep(100000);
    free(block);
    return 1;
}

static void *hold_loader(void *block)
{
    dl_iterate_phdr(free_in_loader, block);
    return NULL;
}

/* The report of the overflow needs that list, to say where the block came from. */
static int overflow_beside_loader(void)
{
    pthread_t thread;
    char *block = malloc(5);
    alarm(20);
    pthread_create(&thread, NULL, hold_loader, malloc(444));
    while (!loader_is_held) {
        usleep(1000);
    }
    memset(block, 'x', malloc_usable_size(block) + 1);
    mailbox = realloc(block, 555);
    return pthread_join(thread, NULL);
}

int main(int argc, char **argv)
{
    pthread_t threads[THREADS];
    if (argc != 2 || strcmp(argv[1], "kill") == 0) {
        return die();
    }
    if (strcmp(argv[1], "loader") == 0) {
        return overflow_beside_loader();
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
