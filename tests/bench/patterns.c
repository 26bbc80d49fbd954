/* Patterns of calls that stress one part of whatever malloc is loaded. ci/bench times them. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define THREADS_MAX 64
#define KIB         ((size_t)1 << 10)
#define MIB         ((size_t)1 << 20)

static void *(*volatile allocate)(size_t) = malloc;
static void *(*volatile reallocate)(void *, size_t) = realloc;
static void *(*volatile allocate_aligned)(size_t, size_t) = aligned_alloc;
static void (*volatile release)(void *) = free;

static atomic_ulong checksum;
static unsigned long calls_per_thread;

static uint32_t next_random(uint64_t *state)
{
    *state = *state * UINT64_C(6364136223846793005) + 1;
    return (uint32_t)(*state >> 33);
}

/* Blocks of which a random one is replaced again and again. Only a first byte is written. */
struct population {
    size_t count, least, most;
    void *(*allocate)(size_t size);
    uint64_t random;
    unsigned char *live[4096];
};

/* Inline, so that its divisions are by constants. */
static inline __attribute__((always_inline)) void churn(struct population *population)
{
    const size_t count = population->count;
    const size_t least = population->least;
    const size_t sizes = population->most - least + 1;
    unsigned long sum = 0;
    for (unsigned long i = 0; i < calls_per_thread; i++) {
        const uint32_t random = next_random(&population->random);
        unsigned char **slot = &population->live[random % count];
        sum += *slot != NULL ? **slot : 0;
        release(*slot);
        *slot = population->allocate(least + (random >> 12) % sizes);
        **slot = (unsigned char)i;
    }
    checksum += sum;
}

static void *release_all(const struct population *population)
{
    for (size_t i = 0; i < population->count; i++) {
        release(population->live[i]);
    }
    return NULL;
}

static void *churn_small(void *seed)
{
    struct population population = {4096, 8, 256, allocate, (uintptr_t)seed, {0}};
    churn(&population);
    return release_all(&population);
}

static void *churn_medium(void *seed)
{
    struct population population = {1000, 8, 16 * KIB, allocate, (uintptr_t)seed, {0}};
    churn(&population);
    return release_all(&population);
}

static void *allocate_on_a_line(size_t size)
{
    return allocate_aligned(64, (size + 63) / 64 * 64);
}

static void *churn_aligned(void *seed)
{
    struct population population = {4096, 8, 256, allocate_on_a_line, (uintptr_t)seed, {0}};
    churn(&population);
    return release_all(&population);
}

static void run_threads(void *(*work)(void *seed), size_t count, unsigned long calls)
{
    pthread_t threads[THREADS_MAX];
    count = count < THREADS_MAX ? count : THREADS_MAX;
    calls_per_thread = calls / count;
    for (uintptr_t i = 1; i < count; i++) {
        pthread_create(&threads[i], NULL, work, (void *)i);
    }
    work(NULL);
    for (size_t i = 1; i < count; i++) {
        pthread_join(threads[i], NULL);
    }
}

static void random_small(size_t threads)
{
    run_threads(churn_small, threads, threads == 1 ? 10000000 : 20000000);
}

static void random_medium(size_t threads)
{
    run_threads(churn_medium, threads, 3000000);
}

static void random_aligned(size_t threads)
{
    run_threads(churn_aligned, threads, 3000000);
}

static void *work_on_inheritance(void *population)
{
    churn(population);
    return NULL;
}

/* Each worker is a new thread, which takes over the blocks of the one before. */
static void *succession(void *seed)
{
    struct population population = {4000, 8, KIB, allocate, (uintptr_t)seed, {0}};
    for (int generation = 0; generation < 200; generation++) {
        pthread_t worker;
        pthread_create(&worker, NULL, work_on_inheritance, &population);
        pthread_join(worker, NULL);
    }
    return release_all(&population);
}

static void inherit(size_t threads)
{
    run_threads(succession, threads, 20000 * threads);
}

static void bursts(size_t count)
{
    unsigned char **blocks = allocate(count * sizeof *blocks);
    uint64_t state = 1;
    unsigned long sum = 0;
    for (size_t made = 0; made < 9000000; made += count) {
        for (size_t i = 0; i < count; i++) {
            blocks[i] = allocate(8 + next_random(&state) % 249);
            *blocks[i] = (unsigned char)i;
        }
        for (size_t i = 0; i < count; i++) {
            sum += *blocks[i];
            release(blocks[i]);
        }
    }
    checksum += sum;
    release(blocks);
}

static unsigned char *allocate_filled(size_t size)
{
    unsigned char *block = memset(allocate(size), (int)(size % 251), size);
    checksum += block[size / 2];
    return block;
}

static void fill(size_t size)
{
    for (size_t i = 0; i < 8192 / (size / KIB + 1) * KIB; i++) {
        release(allocate_filled(size));
    }
}

static void replace_buffers(size_t count)
{
    struct population buffers = {.count = count < 4096 ? count : 4096};
    for (int i = 0; i < 1000; i++) {
        unsigned char **slot = &buffers.live[next_random(&buffers.random) % buffers.count];
        release(*slot);
        *slot = allocate_filled(3 * MIB + next_random(&buffers.random) % (14 * MIB));
    }
    (void)release_all(&buffers);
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

static void hand_over(size_t calls)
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

static void grow_far(size_t step)
{
    grow(step, step * 131072, 4);
}

static void grow_often(size_t step)
{
    grow(step, 4 * MIB, 400);
}

static const struct pattern {
    const char *name, *argument;
    void (*run)(size_t argument);
} patterns[] = {
    {"random", "THREADS", random_small},
    {"medium", "THREADS", random_medium},
    {"aligned", "THREADS", random_aligned},
    {"inherit", "THREADS", inherit},
    {"bursts", "BLOCKS", bursts},
    {"fill", "SIZE", fill},
    {"buffers", "COUNT", replace_buffers},
    {"handover", "BLOCKS", hand_over},
    {"grow", "STEP", grow_far},
    {"regrow", "STEP", grow_often},
};

int main(int count, char **arguments)
{
    const size_t number = count == 3 ? strtoul(arguments[2], NULL, 10) : 0;
    const struct pattern *end = patterns + sizeof patterns / sizeof *patterns;
    for (const struct pattern *pattern = patterns; number != 0 && pattern != end; pattern++) {
        if (strcmp(arguments[1], pattern->name) == 0) {
            pattern->run(number);
            printf("%lu\n", (unsigned long)checksum);
            return 0;
        }
    }
    for (const struct pattern *pattern = patterns; pattern != end; pattern++) {
        fprintf(stderr, "usage: bench-patterns %s %s\n", pattern->name, pattern->argument);
    }
    return 2;
}
