/* The figures of ci/budget that take a run: bookkeeping and instructions. Each is printed as a name
 * and a number. QEMU must count instructions (-icount), so that the timer does too. */
#include "board.h"
#include "churn.h"
#include "timer.h"

#include <picket/picket.h>

#include <stdio.h>

#define HEAP_SIZE       ((size_t)64 << 10)
#define LARGEST_REQUEST 256
#define SLOTS           (HEAP_SIZE / PICKET_GRANULE)
#define CHURN_CALLS     100000

static _Alignas(16) uint8_t memory[1 << 20];
static void *blocks[SLOTS];
static picket_heap *heap;

static void print(const char *name, size_t value)
{
    printf("%s %lu\n", name, (unsigned long)value);
}

static void start(size_t size)
{
    if (picket_heap_init(&heap, memory, size, NULL) != PICKET_OK) {
        board_exit(1);
    }
}

static size_t bookkeeping_of(size_t size)
{
    picket_stats stats;
    start(size);
    return picket_heap_stats(heap, &stats, NULL) ? stats.bookkeeping : size;
}

/* The fixed part is the most that any size needs beyond the allowed share. */
static void measure_bookkeeping(void)
{
    const size_t allowed_one_in = PICKET_GRANULE == 16 ? 40 : 20;
    size_t fixed = 0;
    for (size_t size = PICKET_HEAP_MIN_SIZE; size <= sizeof memory; size += 1 + size / 4096) {
        const size_t bytes = bookkeeping_of(size);
        const size_t share = size / allowed_one_in;
        fixed = bytes > share + fixed ? bytes - share : fixed;
    }
    print("fixed", fixed);
    print("per_mebibyte", bookkeeping_of(sizeof memory));
}

static struct cost {
    uint32_t worst, calls;
    uint64_t total;
} mallocs, frees;

static void charge(struct cost *cost, uint32_t ticks)
{
    cost->worst = ticks > cost->worst ? ticks : cost->worst;
    cost->total += ticks;
    cost->calls++;
}

static void *timed_malloc(size_t size)
{
    const uint32_t before = TIMER_VALUE;
    void *block = picket_malloc(heap, size);
    charge(&mallocs, before - TIMER_VALUE);
    return block;
}

static void timed_free(void **slot)
{
    if (*slot != NULL) {
        const uint32_t before = TIMER_VALUE;
        picket_free(heap, *slot);
        charge(&frees, before - TIMER_VALUE);
        *slot = NULL;
    }
}

static void free_every(size_t step)
{
    for (size_t i = 0; i < SLOTS; i += step) {
        timed_free(&blocks[i]);
    }
}

/* As many holes as a heap can have. Then, at one place after another, a hole for the largest
 * request, which has to be found among them. */
static void checkerboard(void)
{
    const size_t run = LARGEST_REQUEST / PICKET_GRANULE + 2;
    size_t count = 0;
    while ((blocks[count] = timed_malloc(1)) != NULL) {
        count++;
    }
    free_every(2);
    for (size_t first = 1; first + run < count; first += 5 * run) {
        for (size_t i = 0; i < run; i++) {
            timed_free(&blocks[first + i]);
        }
        blocks[first] = timed_malloc(LARGEST_REQUEST);
    }
    free_every(1);
}

/* Enough blocks to keep the heap all but full. */
static void random_sizes(void)
{
    for (unsigned call = 0; call < CHURN_CALLS; call++) {
        void **slot = &blocks[random_below(1600)];
        if (*slot != NULL) {
            timed_free(slot);
        } else {
            *slot = timed_malloc(1 + random_below(1 + random_below(LARGEST_REQUEST)));
        }
    }
    free_every(1);
}

static void measure_instructions(void)
{
    const uint32_t scale = timer_start();
    start(HEAP_SIZE);
    checkerboard();
    random_sizes();
    print("malloc_worst", mallocs.worst * 1000 / scale);
    print("malloc_mean", (size_t)(mallocs.total / mallocs.calls * 1000 / scale));
    print("free_worst", frees.worst * 1000 / scale);
    print("free_mean", (size_t)(frees.total / frees.calls * 1000 / scale));
}

int main(void)
{
    measure_bookkeeping();
    measure_instructions();
    return picket_heap_verify(heap, NULL) ? 0 : 1;
}
