/* Patterns of calls that stress one part of whatever malloc is loaded. ci/bench times them. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define THREADS_MAX 64

static void *(*volatile allocate)(size_t) = malloc;
static void *(*volatile reallocate)(void *, size_t) = realloc;
static void (*volatile release)(void *) = free;

static atomic_ulong checksum;
static unsigned long calls_per_thread;

static uint32_t next_random(uint64_t *state)
{
    *state = *state * UINT64_C(6364136223846793005) + 1;
    return (uint32_t)(*state >> 33);
}

/* Replaces a random one of 4096 live blocks with one of 8 to 256 bytes. */
static void *random_small(void *seed)
{
    unsigned char *live[4096] = {0};
    uint64_t state = (uintptr_t)seed;
    unsigned long sum = 0;
    for (unsigned long i = 0; i < calls_per_thread; i++) {
        const uint32_t random = next_random(&state);
        unsigned char **slot = &live[random % 4096];
        sum += *slot != NULL ? **slot : 0;
        release(*slot);
        *slot = allocate(8 + (random >> 12) % 249);
        **slot = (unsigned char)i;
    }
    for (size_t i = 0; i < 4096; i++) {
        release(live[i]);
    }
    checksum += sum;
    return NULL;
}

static void run_random_small(unsigned long count, unsigned long calls)
{
    pthread_t threads[THREADS_MAX];
    calls_per_thread = calls / count;
    for (uintptr_t i = 1; i < count; i++) {
        pthread_create(&threads[i], NULL, random_small, (void *)i);
    }
    random_small(NULL);
    for (size_t i = 1; i < count; i++) {
        pthread_join(threads[i], NULL);
    }
}

/* Blocks go over in batches, so that the queue itself costs little. */
#define BATCH   256
#define BATCHES 16

static unsigned char *queue[BATCHES][BATCH];
static _Alignas(64) atomic_ulong produced;
static _Alignas(64) atomic_ulong consumed;

static void *consume(void *unused)
{
    unsigned long sum = 0;
    for (unsigned long batch = 0; batch < calls_per_thread / BATCH; batch++) {
        while (produced == batch) {
            sched_yield();
        }
        for (size_t i = 0; i < BATCH; i++) {
            sum += *queue[batch % BATCHES][i];
            release(queue[batch % BATCHES][i]);
        }
        consumed = batch + 1;
    }
    checksum = sum;
    return unused;
}

static void hand_over(unsigned long calls)
{
    pthread_t consumer;
    uint64_t state = 1;
    calls_per_thread = calls;
    pthread_create(&consumer, NULL, consume, NULL);
    for (unsigned long batch = 0; batch < calls / BATCH; batch++) {
        while (batch - consumed == BATCHES) {
            sched_yield();
        }
        for (size_t i = 0; i < BATCH; i++) {
            unsigned char *block = allocate(8 + next_random(&state) % 249);
            *block = (unsigned char)i;
            queue[batch % BATCHES][i] = block;
        }
        produced = batch + 1;
    }
    pthread_join(consumer, NULL);
}

/* Appends `step` bytes at a time, as a program that reads a file of unknown length might. */
static void grow(size_t step, size_t end, int rounds)
{
    for (int round = 0; round < rounds; round++) {
        unsigned char *block = NULL;
        for (size_t size = 0; size < end; size += step) {
            block = reallocate(block, size + step);
            memset(block + size, round, step);
        }
        checksum += block[end / 2];
        release(block);
    }
}

int main(int count, char **arguments)
{
    const unsigned long number = count == 3 ? strtoul(arguments[2], NULL, 10) : 0;
    if (number >= 1 && number <= THREADS_MAX && strcmp(arguments[1], "random") == 0) {
        run_random_small(number, number == 1 ? 10000000 : 20000000);
    } else if (number >= 1 && strcmp(arguments[1], "handover") == 0) {
        hand_over(number);
    } else if (number >= 1 && strcmp(arguments[1], "grow") == 0) {
        grow(number, number * 131072, 4);
    } else {
        fprintf(stderr, "usage: bench-patterns random THREADS | handover BLOCKS | grow STEP\n");
        return 2;
    }
    printf("%lu\n", (unsigned long)checksum);
    return 0;
}
