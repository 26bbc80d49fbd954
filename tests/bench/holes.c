/* What an allocation costs when every lower hole is too small for it. */
#include "timing.h"

#include <picket/picket.h>

#include <stdio.h>

#define ROUNDS     15
#define CALLS      200000
#define SMALL_SIZE 8
#define LARGE_SIZE 100

struct sieve {
    picket_heap *heap;
    void *buffer;
};

/* `holes` small holes, then one that fits. A live block after it keeps that one in the tree: the
 * open end of the heap would be found without a search. */
static struct sieve make_sieve(size_t holes)
{
    const size_t size = holes * 40 + 8192;
    struct sieve sieve = {.buffer = malloc(size)};
    void **blocks = calloc(holes + 1, sizeof *blocks);
    if (blocks == NULL || picket_heap_init(&sieve.heap, sieve.buffer, size, NULL) != PICKET_OK) {
        (void)fputs("no memory for the heap\n", stderr);
        exit(EXIT_FAILURE);
    }
    for (size_t i = 0; i <= holes; i++) {
        blocks[i] = picket_malloc(sieve.heap, i < holes ? SMALL_SIZE : LARGE_SIZE);
        (void)picket_malloc(sieve.heap, SMALL_SIZE);
    }
    for (size_t i = 0; i <= holes; i++) {
        picket_free(sieve.heap, blocks[i]);
    }
    free(blocks);
    return sieve;
}

static double nanoseconds_per_pair(picket_heap *heap)
{
    const double start = seconds_now();
    for (size_t i = 0; i < CALLS; i++) {
        picket_free(heap, picket_malloc(heap, LARGE_SIZE));
    }
    return (seconds_now() - start) * 1e9 / CALLS;
}

int main(void)
{
    const struct sieve few = make_sieve(1000);
    const struct sieve many = make_sieve(1000000);
    double with_few[ROUNDS];
    double with_many[ROUNDS];
    for (size_t round = 0; round < ROUNDS; round++) {
        with_few[round] = nanoseconds_per_pair(few.heap);
        with_many[round] = nanoseconds_per_pair(many.heap);
    }
    const double base = median(with_few, ROUNDS);
    const double loaded = median(with_many, ROUNDS);
    printf("malloc and free past 1,000 holes: %.1f ns; past 1,000,000: %.1f ns; ratio %.2f\n", base,
           loaded, loaded / base);
    free(few.buffer);
    free(many.buffer);
    return 0;
}
