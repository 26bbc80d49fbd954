/* Churns the heap for a long time, with threads that come and go and free each other's blocks, and
 * prints resident memory as it goes. The live bytes stay level, so that should too. */
#include "timing.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define SLOTS            100000
#define THREADS          3
#define CALLS_PER_THREAD 200000
#define LINES            10

static void *_Atomic slots[SLOTS];

/* Mostly small, some of a few KiB, and a few with a mapping of their own. */
static size_t size_from(uint32_t random)
{
    const uint32_t kind = random % 4096;
    return 1 + (random >> 12) % (kind == 0 ? 400000 : kind < 200 ? 8000 : 300);
}

static void *churn(void *seed)
{
    uint64_t state = (uintptr_t)seed;
    for (int i = 0; i < CALLS_PER_THREAD; i++) {
        state = state * UINT64_C(6364136223846793005) + 1;
        const size_t size = size_from((uint32_t)(state >> 32));
        void *_Atomic *slot = &slots[(state >> 12) % SLOTS];
        void *old = i % 8 == 0 ? atomic_exchange(slot, NULL) : NULL;
        free(atomic_exchange(slot, memset(realloc(old, size), 1, size)));
    }
    return NULL;
}

static double resident_mib(void)
{
    char line[128] = "";
    FILE *file = fopen("/proc/self/statm", "r");
    if (file == NULL || fgets(line, sizeof line, file) == NULL) {
        perror("/proc/self/statm");
        exit(2);
    }
    fclose(file);
    return strtod(strchr(line, ' '), NULL) * getpagesize() / (1 << 20);
}

int main(int count, char **arguments)
{
    const double length = count > 1 ? strtod(arguments[1], NULL) : 600;
    const double start = seconds_now();
    uintptr_t started = 0;
    printf("seconds  million calls  resident MiB\n");
    for (int line = 1; line <= LINES; line++) {
        while (seconds_now() - start < length * line / LINES) {
            pthread_t threads[THREADS];
            for (size_t i = 0; i < THREADS; i++) {
                pthread_create(&threads[i], NULL, churn, (void *)++started);
            }
            for (size_t i = 0; i < THREADS; i++) {
                pthread_join(threads[i], NULL);
            }
        }
        printf("%7.0f %14.0f %13.1f\n", seconds_now() - start,
               (double)started * CALLS_PER_THREAD * 2 / 1e6, resident_mib());
        fflush(stdout);
    }
    return 0;
}
