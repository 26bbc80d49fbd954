/* Allocates, writes and frees blocks of one size on whatever malloc is loaded, and prints the
 * nanoseconds that a round takes. ci/bench runs it for each size. */
#include "timing.h"

#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define WARM_UP_SECONDS 0.04
#define TIMED_SECONDS   0.06

static void *(*volatile allocate)(size_t) = malloc;
static void (*volatile release)(void *) = free;

static size_t size, written;

static double seconds_a_round(double duration)
{
    const size_t rounds_per_look = 1 + 100000 / (size + 100);
    const double start = seconds_now();
    size_t rounds = 0;
    do {
        for (size_t i = 0; i < rounds_per_look; i++) {
            release(memset(allocate(size), 1, written));
        }
        rounds += rounds_per_look;
    } while (seconds_now() - start < duration);
    return (seconds_now() - start) / (double)rounds;
}

static void *work(void *result)
{
    (void)seconds_a_round(WARM_UP_SECONDS);
    *(double *)result = seconds_a_round(TIMED_SECONDS);
    return NULL;
}

int main(int count, char **arguments)
{
    size = count == 4 ? strtoul(arguments[1], NULL, 10) : 0;
    if (size == 0) {
        fprintf(stderr, "usage: bench-sweep SIZE filled|touched 1|2\n");
        return 2;
    }
    written = strcmp(arguments[2], "filled") == 0 ? size : 1;
    const bool has_second = strcmp(arguments[3], "2") == 0;
    double own = 0;
    double other = 0;
    pthread_t second;
    if (has_second) {
        pthread_create(&second, NULL, work, &other);
    }
    work(&own);
    if (has_second) {
        pthread_join(second, NULL);
    }
    printf("%.1f\n", (has_second ? (own + other) / 2 : own) * 1e9);
    return 0;
}
