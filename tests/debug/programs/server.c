/* Obeys a letter on each line of input, and answers it. */
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static void *volatile kept[1000];
static size_t count;

static void grow(void)
{
    kept[count++] = malloc(100000); /* @grow */
}

static void lose(void)
{
    kept[count] = malloc(77);
    kept[count] = NULL;
}

/* It is nearly always inside the allocator. */
static void stay_busy(void)
{
    for (;;) {
        kept[count] = malloc(20000);
        free(kept[count]);
    }
}

static void *wait_for_ever(void *unused)
{
    for (;;) {
        pause();
    }
    return unused;
}

/* The heap is large enough for the report to be still under way. */
static void cancel_the_thread_that_reports(void)
{
    pthread_t thread;
    for (int i = 0; i < 300000; i++) {
        kept[count] = malloc(16);
    }
    pthread_create(&thread, NULL, wait_for_ever, NULL);
    usleep(50000);
    pthread_kill(thread, SIGHUP);
    usleep(2000);
    pthread_cancel(thread);
    pthread_join(thread, NULL);
    grow();
}

int main(void)
{
    char line[2];
    kept[count++] = malloc(50000); /* @once */
    while (read(STDIN_FILENO, line, sizeof line) == sizeof line) {
        if (line[0] == 'g') {
            grow();
        } else if (line[0] == 'l') {
            lose();
        } else if (line[0] == 'c') {
            cancel_the_thread_that_reports();
        } else if (line[0] == 'o') {
            ((volatile char *)kept[0])[-1] ^= 1;
        }
        if (write(STDOUT_FILENO, line, sizeof line) != sizeof line) {
            return 1;
        }
        if (line[0] == 'b') {
            stay_busy();
        }
    }
    return 0;
}
