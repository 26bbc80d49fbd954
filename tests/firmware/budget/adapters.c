/* The mean instructions that each adapter adds to a call: the same calls are made through it and on
 * a heap without hooks, and its lock is timed alone. Printed as by measure.c. */
#include "churn.h"
#include "task.h"
#include "timer.h"

#include <picket/picket.h>

#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>

#ifdef PICKET_LIBC_FREERTOS_HEAP
#define IS_ONE_HEAP true
#else
#define IS_ONE_HEAP false
#endif

#define BLOCKS 64
#define ROUNDS 16
#define CALLS  (BLOCKS * ROUNDS)

struct ticks {
    uint32_t allocating, freeing;
};

static uint8_t memory[configTOTAL_HEAP_SIZE];
static picket_heap *heap;
static uint8_t sizes[ROUNDS][BLOCKS];
static uint32_t scale;

/* A macro, so that each function is called directly. */
#define TIME_CALLS(total, allocate, release)                                                       \
    for (size_t round = 0; round < ROUNDS; round++) {                                              \
        void *blocks[BLOCKS];                                                                      \
        const uint32_t start = TIMER_VALUE;                                                        \
        for (size_t i = 0; i < BLOCKS; i++) {                                                      \
            const size_t size = sizes[round][i];                                                   \
            blocks[i] = (allocate);                                                                \
        }                                                                                          \
        const uint32_t middle = TIMER_VALUE;                                                       \
        for (size_t i = 0; i < BLOCKS; i++) {                                                      \
            void *block = blocks[i * 27 % BLOCKS];                                                 \
            (release);                                                                             \
        }                                                                                          \
        (total).freeing += middle - TIMER_VALUE;                                                   \
        (total).allocating += start - middle;                                                      \
    }

static uint32_t time_lock(bool is_newlibs)
{
    const uint32_t before = TIMER_VALUE;
    if (is_newlibs) {
        __malloc_lock(_REENT);
        __malloc_unlock(_REENT);
    } else {
        vTaskSuspendAll();
        (void)xTaskResumeAll();
    }
    return before - TIMER_VALUE;
}

static void print_added(const char *name, uint32_t total, uint32_t plain, uint32_t lock)
{
    char line[64];
    const long added = ((long)total - (long)plain) / CALLS - (long)lock;
    snprintf(line, sizeof line, "%s %ld\n", name, added * 1000 / (long)scale);
    board_print(line);
}

int main(void)
{
    static struct task task = {.name = "sensor"};
    struct ticks plain = {0};
    struct ticks kernels = {0};
    struct ticks libcs = {0};
    kernel = (struct kernel){.task = &task, .started = 1};
    for (size_t i = 0; i < CALLS; i++) {
        sizes[i / BLOCKS][i % BLOCKS] = (uint8_t)(1 + random_below(255));
    }
    vPortFree(pvPortMalloc(1));
    free(malloc(1));
    if (picket_heap_init(&heap, memory, sizeof memory, NULL) != PICKET_OK) {
        return 1;
    }
    scale = timer_start();
    TIME_CALLS(plain, picket_malloc(heap, size), picket_free(heap, block))
    TIME_CALLS(kernels, pvPortMalloc(size), vPortFree(block))
    TIME_CALLS(libcs, malloc(size), free(block))

    const uint32_t kernel_lock = time_lock(false);
    const uint32_t libc_lock = time_lock(!IS_ONE_HEAP);
    print_added("pvPortMalloc", kernels.allocating, plain.allocating, kernel_lock);
    print_added("vPortFree", kernels.freeing, plain.freeing, kernel_lock);
    print_added("malloc", libcs.allocating, plain.allocating, libc_lock);
    print_added("free", libcs.freeing, plain.freeing, libc_lock);
    return kernel.failed_mallocs;
}
